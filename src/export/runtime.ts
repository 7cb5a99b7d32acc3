// Reads the shell code of exported files from the `.sh` files beside this one.

import { readAsset } from "../base/asset.ts";
import { SCRIPT_FILES } from "../config/find.ts";

/** The first paragraph of a file is about the file itself, and is left out. */
async function readParagraphs(url: URL): Promise<string[]> {
  return (await readAsset(url)).trim().split("\n\n").slice(1);
}

function nameOf(definition: string): string {
  return /^(vr_\w+)\(\)/m.exec(definition)![1]!;
}

/** Returns the definitions of the functions that `code` uses, directly or through other functions. */
export async function readUsedFunctions(code: string): Promise<string[]> {
  const definitions = await readParagraphs(new URL("./runtime.sh", import.meta.url));
  const used = new Set([code]);
  for (const caller of used) {
    for (const text of definitions) if (new RegExp(`\\b${nameOf(text)}\\b`).test(caller)) used.add(text);
  }
  return definitions.filter((text) => used.has(text)).map((text) =>
    text.replace("__SCRIPT_FILES__", SCRIPT_FILES.join(" "))
  );
}

/** Returns the first code of an exported file. `pathToRoot` is a shell word for the path from there to the root. */
export async function readPrelude(pathToRoot: string): Promise<string> {
  const [prelude] = await readParagraphs(new URL("./prelude.sh", import.meta.url));
  return prelude!.replace("__PATH_TO_ROOT__", () => pathToRoot);
}
