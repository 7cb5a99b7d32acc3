// Scans the groups of workspace files. Many tasks read one group, so each is scanned once until a command has run.

import { computeDigest } from "../base/digest.ts";
import { relative, resolve } from "../base/path.ts";
import type { PackageGraph } from "../config/workspace/package_graph.ts";
import type { FileTree } from "../files/file_tree.ts";
import type { GroupScan } from "./group_digests.ts";
import type { Task } from "../plan/plan.ts";
import type { FileGroup } from "../task_files/file_groups.ts";
import { WorkspaceFiles } from "../task_files/workspace_files.ts";

/** A longer description is replaced by its digest. A short one is cheaper to copy than to hash. */
const MAX_DESCRIPTION_LENGTH = 200;

export class GroupScanner {
  #current = new Map<FileGroup, GroupScan>();
  readonly #latest = new Map<FileGroup, GroupScan>();
  readonly #workspaceFiles: WorkspaceFiles;

  constructor(graph: PackageGraph, readonly tree: FileTree) {
    this.#workspaceFiles = new WorkspaceFiles(graph, tree);
  }

  forget(): void {
    this.#current = new Map();
    this.#workspaceFiles.forget();
  }

  async #scan(group: FileGroup): Promise<GroupScan> {
    const last = this.#latest.get(group);
    const files = await this.tree.scan(group.folder, group.walk());
    const text = files.describe();
    const short = text.length > MAX_DESCRIPTION_LENGTH ? await computeDigest(text) : text;
    const scan: GroupScan = { group, files, description: `${group.label}\0${short}`, digest: undefined };
    if (scan.description === last?.description) scan.digest = last.digest;
    this.#latest.set(group, scan);
    return scan;
  }

  async #scanAll(groups: FileGroup[]): Promise<GroupScan[]> {
    const current = this.#current;
    const scans: GroupScan[] = [];
    for (const group of groups) {
      if (!current.has(group)) current.set(group, await this.#scan(group));
      scans.push(current.get(group)!);
    }
    return scans;
  }

  /** `parts` are a task and the tasks that its steps run. */
  scanFor(parts: Task[]): Promise<GroupScan[]> {
    const groups = new Set<FileGroup>();
    for (const part of parts) for (const group of this.#workspaceFiles.groupsOf(part)) groups.add(group);
    return this.#scanAll([...groups]);
  }

  /** Names a file that has changed since `scans`, as a path from `folder`. */
  async findChangeSince(scans: GroupScan[], folder: string): Promise<string | undefined> {
    const now = await this.#scanAll(scans.map(({ group }) => group));
    for (const [index, { group, files }] of scans.entries()) {
      // A package manager often writes a manifest or a lock file again with the same content.
      const path = files.findChange(now[index]!.files, { countWrites: group.kind !== "settings" });
      if (path) return relative(folder, resolve(group.folder, path));
    }
  }
}
