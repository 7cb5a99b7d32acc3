// Deno trusts its own list of authorities and `DENO_CERT`. Other tools read the variables below, so vr does too.

import { listIfExists, PATH_SEPARATOR, readIfExists } from "../base/files.ts";

const FILE_VARIABLES = ["SSL_CERT_FILE", "NODE_EXTRA_CA_CERTS"];
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

function listCertificateFiles(): string[] {
  const folders = Deno.env.get("SSL_CERT_DIR")?.split(PATH_SEPARATOR).filter(Boolean) ?? [];
  return [
    ...FILE_VARIABLES.flatMap((name) => Deno.env.get(name) || []),
    ...folders.flatMap((folder) => listIfExists(folder).map(({ name }) => `${folder}/${name}`)),
  ];
}

/** Returns a client that also trusts the user's authorities, if there are any. Every client uses the proxy variables. */
export function createTrustingClient(): Deno.HttpClient | undefined {
  const found = new Set(
    listCertificateFiles().flatMap((path) => readIfExists(path)?.match(CERTIFICATE) ?? []),
  );
  return found.size > 0 ? Deno.createHttpClient({ caCerts: [...found] }) : undefined;
}
