// Asks git about files. Each file is looked up in its nearest repository, since a folder may hold a submodule.

import { dirname, relative, resolve } from "../base/path.ts";
import { captureOutput } from "../base/program.ts";
import { getOrCreate } from "../base/maps.ts";
import { foldName, type RealNames } from "../files/real_names.ts";
import { findRepository, toPaths } from "./repository.ts";

/** Groups absolute paths by the top folder of their repository. Paths outside any repository are left out. */
function groupByRepository(paths: string[]): [top: string, paths: string[]][] {
  const tops = new Map<string, string | undefined>();
  const topOf = (path: string) => getOrCreate(tops, dirname(path), (folder) => findRepository(folder)?.top);
  return [...Map.groupBy(paths, topOf)].flatMap(([top, inside]) => top === undefined ? [] : [[top, inside]]);
}

/** Returns the paths in `realNames` that git tracks, under any spelling that leads to the same file. */
export function findTracked(realNames: string[], names: RealNames): Set<string> {
  return new Set(
    groupByRepository(realNames).flatMap(([top, paths]) => {
      const listed = captureOutput(["git", "ls-files", "-z"], { cwd: top }).split("\0").filter(Boolean);
      const spellings = Map.groupBy(listed, foldName);
      return paths.filter((path) =>
        spellings.get(foldName(relative(top, path)))?.some((name) => names.of(resolve(top, name)) === path)
      );
    }),
  );
}

async function listIgnored(top: string, paths: string[]): Promise<string[]> {
  const streams = { stdin: "piped", stdout: "piped", stderr: "null" } as const;
  const git = new Deno.Command("git", { args: ["check-ignore", "-z", "--stdin"], cwd: top, ...streams })
    .spawn();
  // The `./` keeps git from reading a name that starts with `:` as a pattern.
  const text = paths.map((path) => `./${relative(top, path)}\0`).join("");
  const input = ReadableStream.from([new TextEncoder().encode(text)]);
  const [{ stdout }] = await Promise.all([git.output(), input.pipeTo(git.stdin)]);
  return toPaths(top, new TextDecoder().decode(stdout));
}

/** Returns the paths that are in a repository and are not ignored by git. If git fails, no path counts as ignored. */
export async function findNotIgnored(paths: string[]): Promise<Set<string>> {
  const found = new Set<string>();
  for (const [top, inside] of groupByRepository(paths)) {
    const ignored = new Set(await listIgnored(top, inside).catch(() => []));
    for (const path of inside) if (!ignored.has(path)) found.add(path);
  }
  return found;
}
