// Finds the files that a module script file imports, so that `--watch` can load it again when one of them changes.

import { dirname, fromFileUrl } from "../base/path.ts";
import { captureAsync } from "../base/program.ts";

/** `flags` say how Deno resolves imports. If Deno cannot tell, the list is empty, and loading the file says why. */
export async function listImportedFiles(path: string, flags: string[] = []): Promise<string[]> {
  if (!/\.[cm]?[jt]s$/.test(path)) return [];
  const { code, stdout } = await captureAsync(
    [Deno.execPath(), "info", "--json", "--quiet", ...flags, path],
    {
      cwd: dirname(path),
    },
  );
  const { modules = [] }: { modules?: { specifier: string }[] } = code === 0 ? JSON.parse(stdout) : {};
  return modules.filter(({ specifier }) =>
    specifier.startsWith("file:") && !specifier.includes("/node_modules/")
  )
    .map(({ specifier }) => fromFileUrl(specifier));
}
