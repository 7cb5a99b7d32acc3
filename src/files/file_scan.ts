import { SIGNATURE_WORDS } from "../system/file_status.ts";
import { type FileState, findDifferences, FOLDER_STATE, type Snapshot } from "./snapshot.ts";

/** Some files of one folder, sorted by name. Slashes separate the items of each list. */
export interface FolderFiles {
  names: string;
  /** Each is a digest, and an `x` if the file is executable. It is empty if the name leads to no file. */
  contents: string;
  signatures: Int32Array;
  /** A link has the content and the signature of its target, and these of its own. */
  links?: Map<string, NonNullable<FileState["link"]>>;
}

export const NO_FILES: FolderFiles = { names: "", contents: "", signatures: new Int32Array() };

export function splitList(text: string): string[] {
  return text ? text.split("/") : [];
}

export function signatureAt(signatures: Int32Array, at: number): Int32Array {
  return signatures.subarray(at * SIGNATURE_WORDS, (at + 1) * SIGNATURE_WORDS);
}

export function hasSameWords(a: Int32Array, b: Int32Array): boolean {
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false;
  return a.length === b.length;
}

export interface ScannedFolder {
  prefix: string;
  files: FolderFiles;
  folders: string[];
}

/** The state of some files, folder by folder. A fresh task never needs it path by path. */
export class FileScan {
  #snapshot?: Snapshot;

  constructor(readonly parts: ScannedFolder[] = []) {}

  /** Two scans with the same text have the same paths and contents. */
  describe(): string {
    return this.parts.map(({ prefix, files: { names, contents, links }, folders }) => {
      const targets = links ? JSON.stringify([...links].map(([name, { target }]) => [name, target])) : "";
      return `${prefix}\0${names}\0${contents}\0${folders.join("/")}\0${targets}\0`;
    }).join("");
  }

  /** Names a path that was written before a later scan, even if its content is the same again. */
  findChange(later: FileScan, { countWrites = true } = {}): string | undefined {
    const isUntouched = ({ files }: ScannedFolder, at: number) =>
      !files.links && hasSameWords(files.signatures, later.parts[at]!.files.signatures);
    if (this.describe() === later.describe() && this.parts.every(isUntouched)) return undefined;
    return findDifferences(this.snapshot, later.snapshot, { countWrites })[0]?.path;
  }

  get isEmpty(): boolean {
    return !this.parts.some(({ files, folders }) =>
      files.links?.size || folders.length > 0 || /[^/]/.test(files.contents)
    );
  }

  /** Sorted by path. */
  get snapshot(): Snapshot {
    this.#snapshot ??= new Map(this.parts.flatMap(listStates).sort((a, b) => a[0] < b[0] ? -1 : 1));
    return this.#snapshot;
  }
}

function listStates({ prefix, files, folders }: ScannedFolder): [string, FileState][] {
  const { signatures, links } = files;
  const contents = files.contents.split("/");
  const states = folders.map((name): [string, FileState] => [prefix + name, FOLDER_STATE]);
  splitList(files.names).forEach((name, at) => {
    const [content, link] = [contents[at]!, links?.get(name)];
    if (!content && !link) return;
    const isExecutable = content.endsWith("x");
    const digest = isExecutable ? content.slice(0, -1) : content;
    const signature = content && signatureAt(signatures, at).join(":");
    states.push([prefix + name, { kind: link ? "link" : "file", digest, isExecutable, signature, link }]);
  });
  return states;
}
