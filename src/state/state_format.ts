// Defines the kinds of JSON file in `.vr/v1/`: the record of a task's last success, the list of files that the task
// generated, and the last scan of a member's files.

import { contentOf, type FileState, FOLDER_STATE, type Snapshot } from "../files/snapshot.ts";

export const STATE_FORMAT = 1;
const GENERATED_FORMAT = 1;
const SCAN_FORMAT = 1;

/** A file that is both read and written is only in `outputs`, with its content after the run. */
export interface RunRecord {
  /** This id differs for each run. It also salts the digests in `definition`, whose values may be secrets. */
  run: string;
  /** This is the digest of the fingerprint. */
  key: string;
  /** The paths are relative to this folder, which is itself relative to the root. */
  folder: string;
  definition: Map<string, string>;
  /** This holds the id of the last run of each dependency that has no outputs, and the digests of workspace files. */
  dependencyRuns: Map<string, string>;
  inputs: Snapshot;
  dependencyOutputs: Snapshot;
  outputs: Snapshot;
  /** These are the outputs that the task created. vr uses them if there is no list of generated files. */
  created: string[];
  /** An earlier output that the run did not write. It kept the run out of the cache. */
  unwritten?: string;
}

/** This describes a file that a run wrote. The file counts as generated only while it has this content. */
export interface GeneratedFile {
  content: string;
  /** The user had no file at this path before. */
  created: boolean;
  /** The run changed another script's file in place, so only that script may delete the file. */
  edited?: boolean;
  /** An earlier release saw the file appear among the script's inputs, and promised to keep a copy of it. */
  needsCopy?: boolean;
}

export interface GeneratedList {
  /** The keys are real names, relative to the real name of the root. */
  files: Map<string, GeneratedFile>;
  /** This is the last scan of the outputs of a task that has no record. It lets vr avoid reading them again. */
  lastScan: Snapshot;
}

type StoredState = [content: string, signature: string];
type StoredSnapshot = [path: string, StoredState][];

interface StoredRecord {
  format: number;
  run: string;
  key: string;
  folder: string;
  facts: [string, string][];
  runs: [string, string][];
  inputs: StoredSnapshot;
  supplied: StoredSnapshot;
  outputs: StoredSnapshot;
  created: string[];
  unwritten?: string;
}

type StoredGenerated = Omit<GeneratedFile, "needsCopy"> & { mayBeSource?: boolean };

interface StoredList {
  format: number;
  files: [string, StoredGenerated][];
  lastScan: StoredSnapshot;
}

function encodeSnapshot(snapshot: Snapshot): StoredSnapshot {
  return Array.from(snapshot, ([path, state]) => {
    const signature = (state.isRacy ? "?" : "") + state.signature +
      (state.link ? ` ${state.link.signature}` : "");
    return [path, [contentOf(state), signature]];
  });
}

function decodeFile(content: string, signature: string): FileState {
  const isExecutable = content.endsWith("x");
  const isRacy = signature.startsWith("?");
  return {
    kind: "file",
    digest: isExecutable ? content.slice(0, -1) : content,
    isExecutable,
    signature: isRacy ? signature.slice(1) : signature,
    isRacy,
  };
}

function decodeState([content, signature]: StoredState): FileState {
  if (content === "folder") return FOLDER_STATE;
  if (!content.startsWith("link ")) return decodeFile(content, signature);
  const [target = "", file = ""] = content.slice("link ".length).split("\0");
  const [fileSignature = "", own = ""] = signature.split(" ");
  return { ...decodeFile(file, fileSignature), kind: "link", link: { target, signature: own } };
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

function parseAs<Stored, T>(text: string | undefined, decode: (data: Stored) => T): T | undefined {
  try {
    return decode(JSON.parse(text ?? ""));
  } catch {
    return undefined;
  }
}

/** Returns nothing for a record that is damaged or of another format. */
export function parseRecord(text: string | undefined): RunRecord | undefined {
  return parseAs(text, (data: StoredRecord) =>
    data.format !== STATE_FORMAT ? undefined : {
      run: checkedText(data.run),
      key: checkedText(data.key),
      folder: checkedText(data.folder),
      definition: decodeMap(data.facts, checkedText),
      dependencyRuns: decodeMap(data.runs, checkedText),
      inputs: decodeMap(data.inputs, decodeState),
      dependencyOutputs: decodeMap(data.supplied, decodeState),
      outputs: decodeMap(data.outputs, decodeState),
      created: data.created.map(checkedText),
      unwritten: data.unwritten && checkedText(data.unwritten),
    });
}

export function formatRecord(record: RunRecord): string {
  return JSON.stringify({
    format: STATE_FORMAT,
    run: record.run,
    key: record.key,
    folder: record.folder,
    facts: [...record.definition],
    runs: [...record.dependencyRuns],
    inputs: encodeSnapshot(record.inputs),
    supplied: encodeSnapshot(record.dependencyOutputs),
    outputs: encodeSnapshot(record.outputs),
    created: record.created,
    unwritten: record.unwritten,
  });
}

/** Returns nothing for a list that is damaged or of another format. */
export function parseGeneratedList(text: string | undefined): GeneratedList | undefined {
  const decodeGenerated = (file: StoredGenerated): GeneratedFile => ({
    content: checkedText(file.content),
    created: file.created === true,
    edited: file.edited === true || undefined,
    needsCopy: file.mayBeSource === true || undefined,
  });
  return parseAs(
    text,
    (data: StoredList) =>
      data.format !== GENERATED_FORMAT ? undefined : {
        files: decodeMap(data.files, decodeGenerated),
        lastScan: decodeMap(data.lastScan, decodeState),
      },
  );
}

export function formatGeneratedList({ files, lastScan }: GeneratedList): string {
  return JSON.stringify({
    format: GENERATED_FORMAT,
    files: Array.from(files, ([path, { needsCopy, ...file }]) => [path, { ...file, mayBeSource: needsCopy }]),
    lastScan: encodeSnapshot(lastScan),
  });
}

/** Returns nothing for a scan that is damaged or of another format. */
export function parseScan(text: string | undefined): Snapshot | undefined {
  return parseAs(
    text,
    (data: { format: number; files: StoredSnapshot }) =>
      data.format === SCAN_FORMAT ? decodeMap(data.files, decodeState) : undefined,
  );
}

export function formatScan(files: Snapshot): string {
  return JSON.stringify({ format: SCAN_FORMAT, files: encodeSnapshot(files) });
}
