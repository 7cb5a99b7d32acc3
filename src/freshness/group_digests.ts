// A record and a cache key hold one digest for a group of workspace files, and not each file. Otherwise the records of a
// workspace would grow with the square of its size.

import { computeDigest } from "../base/digest.ts";
import { shortHash } from "../base/hash.ts";
import type { FileScan } from "../files/file_scan.ts";
import { contentOf } from "../files/snapshot.ts";
import type { FileGroup } from "../task_files/file_groups.ts";

/** A record names this many groups. The farther members share one digest. */
const MAX_NAMED_GROUPS = 40;
const FARTHER_MEMBERS = "a member that it depends on indirectly";

export interface GroupScan {
  group: FileGroup;
  files: FileScan;
  /** Two scans with the same description have the same label, paths and contents. */
  description: string;
  /** A hash of the paths, a space, and a digest of the paths with their contents. A fresh task does not need it. */
  digest?: string;
}

async function digestFiles({ snapshot }: FileScan): Promise<string> {
  const contents = [...snapshot].map(([path, state]) => `${path}\0${contentOf(state)}`);
  return `${shortHash([...snapshot.keys()].join("\0"))} ${await computeDigest(contents.join("\n"))}`;
}

/** Returns the digests by label. */
export async function digestGroups(scans: GroupScan[]): Promise<Map<string, string>> {
  for (const scan of scans) scan.digest ??= await digestFiles(scan.files);
  const digests = new Map<string, string>();
  // The steps of a script can read several groups with one label.
  for (const { group: { label }, digest } of scans.slice(0, MAX_NAMED_GROUPS)) {
    digests.set(label, digest + (digests.get(label) ?? ""));
  }
  const farther = scans.slice(MAX_NAMED_GROUPS);
  if (farther.length > 0) {
    const paths = shortHash(farther.map(({ digest }) => digest!.split(" ")[0]).join());
    const lines = farther.map(({ group, digest }) => `${digest},${group.label}`);
    digests.set(FARTHER_MEMBERS, `${paths} ${await computeDigest(lines.join("\n"))}`);
  }
  return digests;
}
