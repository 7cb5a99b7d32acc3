// Defines the record of a task's last success, and the list of the files that the task generated. Both are JSON.

import { unlessFailing } from "../base/files.ts";
import { contentOf, type FileState, FOLDER_STATE, type Snapshot } from "../files/snapshot.ts";

const FORMAT = 2;
const READABLE_FORMATS = [1, FORMAT];
/** A record holds the runs of dependencies and the digests of groups in one list. The key of a group ends with this. */
const GROUP_SUFFIX = "\0files";

/** The first line of a record. A task that is fresh needs no more. */
export interface RecordHead {
  /** It differs for each run. It also salts the digests, since the definition may hold secrets. */
  run: string;
  /** The cache key of the run. */
  key: string;
  /** Stands for all that a check compares. Format 1 has none. */
  digest?: string;
  /** An earlier output that the run did not write. It kept the run out of the cache. */
  unwritten?: string;
}

/** A file that is both read and written is only in `outputs`, with its content after the run. */
export interface RunRecord extends RecordHead {
  /** The paths are relative to this folder, which is itself relative to the root. */
  folder: string;
  definition: Map<string, string>;
  /** The id of the last run of each dependency that has no outputs. */
  dependencyRuns: Map<string, string>;
  groupDigests: Map<string, string>;
  /** Some groups also have a list of their files. */
  groupListings: Map<string, string>;
  inputs: Snapshot;
  dependencyOutputs: Snapshot;
  outputs: Snapshot;
  /** The outputs that the task created. vr uses them if there is no list of generated files. */
  created: string[];
}

/** A file that a run wrote. It counts as generated only while it has this content. */
export interface GeneratedFile {
  content: string;
  /** The user had no file at this path before. */
  created: boolean;
  /** The run changed another script's file in place, so only that script may delete the file. */
  edited?: boolean;
  /** An earlier release saw the file appear among the script's inputs, and promised to keep a copy of it. */
  needsCopy?: boolean;
}

/** The keys are real names, relative to the real name of the root. */
export type GeneratedList = Map<string, GeneratedFile>;

/** Format 1 has a signature after each content. */
type StoredSnapshot = [path: string, [content: string]][];

type StoredHead = RecordHead & { format: number };

interface StoredDetails {
  folder: string;
  facts: [string, string][];
  runs: [string, string][];
  listings?: [string, string][];
  inputs: StoredSnapshot;
  supplied: StoredSnapshot;
  outputs: StoredSnapshot;
  created: string[];
}

type StoredGenerated = Omit<GeneratedFile, "needsCopy"> & { mayBeSource?: boolean };

function encodeSnapshot(snapshot: Snapshot): StoredSnapshot {
  return Array.from(snapshot, ([path, state]) => [path, [contentOf(state)]]);
}

function decodeState([content]: [string]): FileState {
  if (content === "folder") return FOLDER_STATE;
  const [, target, digest = "", executable] = /^(?:link (.*)\0)?(.*?)(x?)$/s.exec(checkedText(content))!;
  const file = { digest, isExecutable: Boolean(executable), signature: "" };
  return target === undefined
    ? { ...file, kind: "file" }
    : { ...file, kind: "link", link: { target, signature: "" } };
}

/** Throws if the data has another shape. */
function decodeMap<Stored, T>(pairs: [unknown, Stored][], decode: (value: Stored) => T): Map<string, T> {
  const decoded = new Map<string, T>();
  for (const pair of pairs) decoded.set(checkedText(pair[0]), decode(pair[1]));
  return decoded;
}

function checkedText(value: unknown): string {
  if (typeof value !== "string") throw new TypeError("expected text");
  return value;
}

/** Each of the parsers returns nothing for a file that is damaged or of an unknown format. */
function parseAs<Stored, T>(text: string | undefined, decode: (data: Stored) => T): T | undefined {
  return text ? unlessFailing(() => decode(JSON.parse(text))) : undefined;
}

export function parseRecordHead(text: string | undefined): RecordHead | undefined {
  return parseAs(
    text?.split("\n", 1)[0],
    ({ format, run, key, digest, unwritten }: StoredHead) =>
      READABLE_FORMATS.includes(format)
        ? {
          run: checkedText(run),
          key: checkedText(key),
          digest,
          unwritten: unwritten && checkedText(unwritten),
        }
        : undefined,
  );
}

/** Format 1 has the head and the details in one line. */
export function parseRecord(text = ""): RunRecord | undefined {
  const head = parseRecordHead(text);
  return head && parseAs(text.split("\n")[1] || text, (data: StoredDetails) => {
    const runs = [...decodeMap(data.runs, checkedText)];
    const groups = runs.filter(([key]) => key.endsWith(GROUP_SUFFIX));
    return {
      ...head,
      folder: checkedText(data.folder),
      definition: decodeMap(data.facts, checkedText),
      dependencyRuns: new Map(runs.filter(([key]) => !key.endsWith(GROUP_SUFFIX))),
      groupDigests: new Map(groups.map(([key, digest]) => [key.slice(0, -GROUP_SUFFIX.length), digest])),
      groupListings: decodeMap(data.listings ?? [], checkedText),
      inputs: decodeMap(data.inputs, decodeState),
      dependencyOutputs: decodeMap(data.supplied, decodeState),
      outputs: decodeMap(data.outputs, decodeState),
      created: data.created.map(checkedText),
    };
  });
}

export function formatRecord(record: RunRecord): string {
  const { run, key, digest, unwritten } = record;
  const groups = [...record.groupDigests].map((
    [label, each],
  ): [string, string] => [label + GROUP_SUFFIX, each]);
  const details: StoredDetails = {
    folder: record.folder,
    facts: [...record.definition],
    runs: [...record.dependencyRuns, ...groups],
    listings: record.groupListings.size > 0 ? [...record.groupListings] : undefined,
    inputs: encodeSnapshot(record.inputs),
    supplied: encodeSnapshot(record.dependencyOutputs),
    outputs: encodeSnapshot(record.outputs),
    created: record.created,
  };
  return `${JSON.stringify({ format: FORMAT, run, key, digest, unwritten })}\n${JSON.stringify(details)}`;
}

export function parseGeneratedList(text: string | undefined): GeneratedList | undefined {
  const decodeGenerated = (file: StoredGenerated): GeneratedFile => ({
    content: checkedText(file.content),
    created: file.created === true,
    edited: file.edited === true || undefined,
    needsCopy: file.mayBeSource === true || undefined,
  });
  return parseAs(
    text,
    ({ format, files }: { format: number; files: [string, StoredGenerated][] }) =>
      READABLE_FORMATS.includes(format) ? decodeMap(files, decodeGenerated) : undefined,
  );
}

export function formatGeneratedList(files: GeneratedList): string {
  return JSON.stringify({
    format: FORMAT,
    files: Array.from(files, ([path, { needsCopy, ...file }]) => [path, { ...file, mayBeSource: needsCopy }]),
  });
}
