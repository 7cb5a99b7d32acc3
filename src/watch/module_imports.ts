// Finds the files that a module script file imports, so that `--watch` can load it again when one of them changes.

import { dirname, fromFileUrl } from "../base/path.ts";
import { captureAsync } from "../base/program.ts";
import { MODULE_EXTENSION } from "../config/find.ts";

/** `flags` say how Deno resolves imports. If Deno cannot tell, the list is empty, and loading the file says why. */
export async function listImportedFiles(path: string, flags: string[] = []): Promise<string[]> {
  if (!MODULE_EXTENSION.test(path)) return [];
  const argv = [Deno.execPath(), "info", "--json", "--quiet", ...flags, path];
  const { code, stdout } = await captureAsync(argv, { cwd: dirname(path) });
  const { modules = [] }: { modules?: { specifier: string }[] } = code === 0 ? JSON.parse(stdout) : {};
  const urls = modules.map(({ specifier }) => specifier);
  return urls.filter((url) => url.startsWith("file:") && !url.includes("/node_modules/")).map(fromFileUrl);
}
