// Scans the groups of workspace files. A record holds one digest for a group, and not each file. Otherwise the records of
// a workspace would grow with the square of its size.

import { computeDigest } from "../base/digest.ts";
import { readIfExists, replaceFile } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { relative, resolve } from "../base/path.ts";
import type { PackageGraph } from "../config/workspace/package_graph.ts";
import type { Task } from "../plan/plan.ts";
import {
  contentOf,
  findDifferences,
  hasNewSignatures,
  type Scanner,
  type Snapshot,
} from "../files/snapshot.ts";
import { makeStateFolder, stateFolder } from "../state/task_state.ts";
import { formatScan, parseScan } from "../state/state_format.ts";
import type { FileGroup } from "../task_files/file_groups.ts";
import { WorkspaceFiles } from "../task_files/workspace_files.ts";

/** A record names this many groups. The farther members share one digest. */
const MAX_NAMED_GROUPS = 40;
const FARTHER_MEMBERS = "a member that it depends on indirectly";

export interface GroupScan {
  group: FileGroup;
  files: Snapshot;
  /** It is a hash of the paths, a space, and a digest of the paths with their contents. */
  digest: string;
}

async function digestFiles(files: Snapshot): Promise<string> {
  const paths = [...files.keys()].sort();
  const contents = paths.map((path) => `${path}\0${contentOf(files.get(path)!)}`);
  return `${shortHash(paths.join("\0"))} ${await computeDigest(contents.join("\n"))}`;
}

export class GroupScanner {
  /** These scans are still valid, because no command has run since they started. */
  readonly #current = new Map<FileGroup, Promise<GroupScan>>();
  readonly #latest = new Map<FileGroup, GroupScan>();
  readonly #unsaved = new Set<FileGroup>();
  readonly #root: string;

  constructor(readonly workspaceFiles: WorkspaceFiles, readonly scanner: Scanner) {
    this.#root = workspaceFiles.graph.packages.root.folder;
  }

  /** Call this after a command has run, because it may have changed any file. */
  invalidate(): void {
    this.#current.clear();
    this.workspaceFiles.ignoreCache.clear();
  }

  #savedPathOf({ id }: FileGroup): string {
    return `${stateFolder(this.#root)}/scans/${shortHash(id.replaceAll(this.#root, ""))}.scan`;
  }

  async #scan(group: FileGroup): Promise<GroupScan> {
    const last = this.#latest.get(group);
    // Settings are a few small files, so reading them is as fast as reading a saved scan.
    const isSaved = group.kind !== "settings";
    const earlier = last?.files ?? (isSaved ? parseScan(readIfExists(this.#savedPathOf(group))) : undefined);
    const files = await this.scanner.scan(group.folder, group.list(), earlier);
    if (isSaved && (!earlier || hasNewSignatures(earlier, files))) this.#unsaved.add(group);
    const isSame = last && findDifferences(last.files, files).length === 0;
    const scan = { group, files, digest: isSame ? last.digest : await digestFiles(files) };
    this.#latest.set(group, scan);
    return scan;
  }

  async #scanAll(groups: Iterable<FileGroup>): Promise<GroupScan[]> {
    const scans: GroupScan[] = [];
    for (const group of groups) {
      if (!this.#current.has(group)) this.#current.set(group, this.#scan(group));
      scans.push(await this.#current.get(group)!);
    }
    return scans;
  }

  /** `parts` are a task and the tasks that its steps run. */
  async scanFor(parts: Task[]): Promise<GroupScan[]> {
    const groups = await Promise.all(parts.map((part) => this.workspaceFiles.groupsOf(part)));
    return await this.#scanAll(new Set(groups.flat()));
  }

  /** Returns the digests for a record, by label. */
  async summarize(scans: GroupScan[]): Promise<Map<string, string>> {
    const digests = new Map<string, string>();
    const named = scans.slice(0, MAX_NAMED_GROUPS);
    // The steps of a script can read several groups with one label.
    for (const { group: { label }, digest } of named) digests.set(label, digest + (digests.get(label) ?? ""));
    const farther = scans.slice(MAX_NAMED_GROUPS).map(({ group, digest }) => [digest, group.label]);
    if (farther.length > 0) {
      const paths = shortHash(farther.map(([digest]) => digest!.split(" ")[0]).join());
      digests.set(FARTHER_MEMBERS, `${paths} ${await computeDigest(farther.join("\n"))}`);
    }
    return digests;
  }

  /** Names a file that has changed since `scans`, as a path from `folder`. */
  async findChangeSince(scans: GroupScan[], folder: string): Promise<string | undefined> {
    this.invalidate();
    const now = await this.#scanAll(scans.map(({ group }) => group));
    for (const [index, { group, files }] of scans.entries()) {
      // A package manager often writes a manifest or a lock file again with the same content.
      const [change] = findDifferences(files, now[index]!.files, { countWrites: group.kind !== "settings" });
      if (change) return relative(folder, resolve(group.folder, change.path));
    }
  }

  /** Saves the signatures of the files, so that the next run does not need to read them. */
  save(): void {
    try {
      for (const group of this.#unsaved) {
        makeStateFolder(this.#root);
        Deno.mkdirSync(`${stateFolder(this.#root)}/scans`, { recursive: true });
        replaceFile(this.#savedPathOf(group), formatScan(this.#latest.get(group)!.files));
      }
    } catch { /* The next run then reads the files. */ }
  }
}

export function createGroupScanner(graph: PackageGraph, scanner: Scanner): GroupScanner {
  return new GroupScanner(new WorkspaceFiles(graph), scanner);
}
