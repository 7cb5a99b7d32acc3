// Scans the groups of workspace files. Many tasks read one group, so each is scanned once until a command has run.

import { computeDigest } from "../base/digest.ts";
import { readIfExists } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { relative, resolve } from "../base/path.ts";
import type { PackageGraph } from "../config/workspace/package_graph.ts";
import type { FileScan } from "../files/file_scan.ts";
import type { FileTree } from "../files/file_tree.ts";
import { contentOf, type Snapshot } from "../files/snapshot.ts";
import { readLockParts } from "../state/lock_parts.ts";
import { isolatesMembers, PNPM_LOCK, RootFiles } from "../task_files/root_files.ts";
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
  readonly #digests = new Map<string, Promise<string>>();
  #rootFiles?: Promise<RootFiles>;
  #lastRootFiles?: { id: string; files: RootFiles };

  constructor(graph: PackageGraph, readonly tree: FileTree) {
    this.#workspaceFiles = new WorkspaceFiles(graph, tree);
  }

  forget(): void {
    this.#current = new Map();
    this.#rootFiles = undefined;
    this.#workspaceFiles.forget();
  }

  /** The files are read again only if the scan shows that they have changed. */
  async #readRootFiles(): Promise<RootFiles> {
    const [locks, manifests] = await this.#scanAll(this.#workspaceFiles.rootSettings());
    const { folder } = locks!.group;
    const lock = locks!.files.snapshot.get(PNPM_LOCK);
    const isSplit = lock !== undefined && isolatesMembers(folder);
    const id = `${isSplit} ${locks!.description} ${manifests!.description}`;
    if (this.#lastRootFiles?.id !== id) {
      const lockParts = isSplit ? await readLockParts(folder, lock.digest) : undefined;
      this.#lastRootFiles = {
        id,
        files: new RootFiles((name) => readIfExists(`${folder}/${name}`), lockParts),
      };
    }
    return this.#lastRootFiles.files;
  }

  async #selectParts({ partOf }: FileGroup, { snapshot }: FileScan): Promise<Snapshot | undefined> {
    this.#rootFiles ??= this.#readRootFiles();
    const rootFiles = await this.#rootFiles;
    let parts: Snapshot | undefined;
    for (const [name, state] of snapshot) {
      const part = partOf!(name, rootFiles);
      if (part === undefined) continue;
      parts ??= new Map(snapshot);
      parts.set(name, { ...state, digest: await getOrCreate(this.#digests, part, computeDigest) });
    }
    return parts;
  }

  async #scan(group: FileGroup): Promise<GroupScan> {
    const last = this.#latest.get(group);
    const files = await this.tree.scan(group.folder, group.walk());
    const parts = group.partOf && await this.#selectParts(group, files);
    const text = parts
      ? [...parts].map(([name, state]) => name + contentOf(state)).join("\0")
      : files.describe();
    const short = text.length > MAX_DESCRIPTION_LENGTH ? await computeDigest(text) : text;
    const description = `${group.label}\0${short}`;
    const { digest, listing } = description === last?.description ? last : {};
    const scan = { group, files, parts, description, digest, listing };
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
