// Outside a workspace, the roots of imported files still use each other. This module finds out how, for `--watch`.

import { escapeGlob } from "../files/glob_text.ts";
import { relative, resolve } from "../base/path.ts";
import { FileCache } from "../config/file_cache.ts";
import { PackageGraph } from "../config/workspace/package_graph.ts";
import { Packages } from "../config/workspace/packages.ts";
import { showCommand } from "../launch/command.ts";
import { commandsIn, type ProjectInfo, type Task } from "../plan/plan.ts";

/** Treats the roots of imported files as the members of a workspace. */
export function createGraphOfImports({ root, files }: ProjectInfo): PackageGraph | undefined {
  const folders = new Set(files.map((file) => file.root).filter((folder) => folder !== root));
  if (folders.size === 0) return undefined;
  const patterns = [...folders].map((folder) => escapeGlob(relative(root, folder)));
  const { path } = files[0]!.source;
  const declarations = (["vr", "deno"] as const).map((tool) => ({ tool, path, patterns }));
  return new PackageGraph(new Packages(root, declarations, new FileCache()));
}

/** Lists the roots of the packages that a task's commands reach by a path such as `../lib/data.json`. */
export function findRootsInCommands({ body }: Task, { packages }: PackageGraph): string[] {
  return commandsIn(body).flatMap((command) =>
    (showCommand(command).match(/\.\.\/[^\s"';&|<>()]*/g) ?? []).flatMap((path) => {
      const owner = packages.ownerOf(resolve(command.cwd, path));
      return owner && owner !== packages.root ? [owner.folder] : [];
    })
  );
}
