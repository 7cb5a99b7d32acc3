// A record and a cache key hold one digest for a group of workspace files, and not each file. Otherwise the records of a
// workspace would grow with the square of its size.

import { computeDigest } from "../base/digest.ts";
import { shortHash } from "../base/hash.ts";
import { resolve } from "../base/path.ts";
import type { FileScan } from "../files/file_scan.ts";
import { contentOf, type FileState, type Snapshot } from "../files/snapshot.ts";
import type { FileGroup } from "../task_files/file_groups.ts";

/** A record names this many groups. The farther members share one digest. */
const MAX_NAMED_GROUPS = 40;
/** The listings only let `--why` name a file, so a record may lack some. */
const MAX_LISTING_CHARACTERS = 100_000;
const FARTHER_MEMBERS = "a member that it depends on indirectly";

export interface GroupScan {
  group: FileGroup;
  files: FileScan;
  /** Present if only a part of some file counts. It has the digests of the parts. */
  parts?: Snapshot;
  /** Two scans with the same description have the same label, paths and contents. */
  description: string;
  /** A hash of the paths, a space, and a digest of the paths with their contents. A fresh task does not need it. */
  digest?: string;
  /** The paths, each with a short hash of its content. */
  listing?: string;
}

async function digestFiles(snapshot: Snapshot): Promise<string> {
  const contents = [...snapshot].map(([path, state]) => `${path}\0${contentOf(state)}`);
  return `${shortHash([...snapshot.keys()].join("\0"))} ${await computeDigest(contents.join("\n"))}`;
}

/** Returns the digests by label. */
export async function digestGroups(scans: GroupScan[]): Promise<Map<string, string>> {
  for (const scan of scans) scan.digest ??= await digestFiles(scan.parts ?? scan.files.snapshot);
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

/** An earlier release recorded whole files. If those are the same, so is each part of them. */
export async function matchesWholeFiles(
  scans: GroupScan[],
  label: string,
  digest?: string,
): Promise<boolean> {
  const [scan, another] = scans.filter(({ group }) => group.label === label);
  return scan?.parts !== undefined && !another && digest === await digestFiles(scan.files.snapshot);
}

function listingOf(scan: GroupScan): string {
  const lineOf = ([path, state]: [string, FileState]) =>
    `${
      state.link
        ? shortHash(contentOf(state)).slice(0, 8)
        : state.digest.slice(1, 8) + Number(state.isExecutable)
    }${path}`;
  scan.listing ??= [...scan.parts ?? scan.files.snapshot].map(lineOf).join("\0");
  return scan.listing;
}

/** Returns the listings of the nearest groups, by label. */
export function listGroups(scans: GroupScan[]): Map<string, string> {
  const listings = new Map<string, string>();
  let room = MAX_LISTING_CHARACTERS;
  for (const scan of scans.slice(0, MAX_NAMED_GROUPS)) {
    if (listings.has(scan.group.label) || listingOf(scan).length > room) continue;
    listings.set(scan.group.label, listingOf(scan));
    room -= listingOf(scan).length;
  }
  return listings;
}

/** Returns the absolute paths of the files of a group that differ from an earlier listing. */
export function findChangedPaths(scans: GroupScan[], label: string, earlier?: string): string[] {
  const scan = scans.find(({ group }) => group.label === label);
  if (!scan || earlier === undefined) return [];
  const [before, now] = [earlier, listingOf(scan)].map((text) => new Set(text.split("\0").filter(Boolean)));
  return [
    ...new Set(
      [...before!.symmetricDifference(now!)].map((line) => resolve(scan.group.folder, line.slice(8))),
    ),
  ];
}
