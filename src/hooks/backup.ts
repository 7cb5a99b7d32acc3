// Keeps the user's version of each file while a pre-commit hook has put the staged version in its place.
//
// The folder holds `working/PATH`, `staged/PATH` and a journal. vr writes the journal after the copies, and before it
// touches a file. It deletes the journal only when every file is back. So a folder without a journal holds nothing of
// value, and after a crash the journal says what to do. Each file changes by a rename, and is never half written.

import { copyAndFlush, flush, haveSameBytes, moveAndFlush } from "./durable_files.ts";
import { fail } from "../base/errors.ts";
import { listIfExists, lstat, readIfExists, removeQuietly, unlessFailing } from "../base/files.ts";
import { ancestorFolders, dirname, isInside, relative, resolve } from "../base/path.ts";
import { chooseReplacedFolder, toFolderName } from "../base/replaced_files.ts";
import type { GitIndex } from "../git/index_file.ts";
import { BACKUP_PREFIX, backupsFolderOf, type Repository } from "../git/repository.ts";

const JOURNAL_FORMAT = 1;

export interface SavedFile {
  /** The path from the top of the worktree. */
  name: string;
  /** If the user had deleted the file, the folders that were missing too, the innermost first. */
  missingFolders?: string[];
}

export interface Journal {
  format: number;
  /** The start of the hook, as a name for a folder. */
  time: string;
  top: string;
  files: SavedFile[];
}

export function isExecutable(path: string): boolean {
  return Boolean((lstat(path)?.mode ?? 0) & 0o100);
}

/** Sets the executable bits as git would. The other permissions stay, so that a private file stays private. */
function setExecutable(path: string, mode: number | null, isOn: boolean): void {
  if (mode !== null) Deno.chmodSync(path, isOn ? mode | (mode & 0o444) >> 2 : mode & ~0o111);
}

/** A link keeps the file's owner, its other names and its attributes. Not every file system has links. */
function linkOrCopy(from: string, to: string): void {
  Deno.mkdirSync(dirname(to), { recursive: true });
  try {
    Deno.linkSync(from, to);
  } catch {
    Deno.copyFileSync(from, to);
  }
  flush(to);
}

export class Backup {
  readonly folder: string;
  /** The hook holds this lock while it runs. */
  readonly lockPath: string;
  readonly #journalPath: string;
  #replacedFolder?: string;

  constructor(readonly repository: Repository) {
    const name = repository.worktree ? `worktree-${repository.worktree}` : "main";
    this.folder = `${backupsFolderOf(repository)}/${BACKUP_PREFIX}${name}`;
    this.lockPath = `${backupsFolderOf(repository)}/${name}.lock`;
    this.#journalPath = `${this.folder}/journal.json`;
  }

  /** Returns where the three versions of a file are. */
  pathsOf({ name }: SavedFile): { current: string; working: string; staged: string } {
    return {
      current: resolve(this.repository.top, name),
      working: `${this.folder}/working/${name}`,
      staged: `${this.folder}/staged/${name}`,
    };
  }

  /** Returns nothing if no file has been touched. */
  readJournal(): Journal | "unreadable" | undefined {
    if (!lstat(this.#journalPath)) return undefined;
    try {
      const journal: Journal = JSON.parse(readIfExists(this.#journalPath) ?? "");
      const isInTree = (name: string) => isInside("/top", resolve("/top", name));
      const isValid = journal.format === JOURNAL_FORMAT && /^[\w.-]+$/.test(journal.time) &&
        typeof journal.top === "string" &&
        journal.files.every(({ name, missingFolders = [] }) => [name, ...missingFolders].every(isInTree));
      return isValid ? journal : "unreadable";
    } catch {
      return "unreadable";
    }
  }

  /** Saves the user's version of a file, and prepares its replacement. It returns nothing if the two are the same. */
  #saveFile(path: string, index: GitIndex): SavedFile | undefined {
    const { top } = this.repository;
    const name = relative(top, path);
    const { working, staged } = this.pathsOf({ name });
    const next = `${this.folder}/next/${name}`;
    const info = lstat(path);
    const changesMode = isExecutable(path) !== isExecutable(staged) && index.tracksModes();
    if (haveSameBytes(path, staged) && !changesMode) return undefined;
    if (info) {
      linkOrCopy(path, working);
      setExecutable(staged, info.mode, isExecutable(changesMode ? staged : path));
    }
    flush(staged);
    copyAndFlush(staged, next);
    if (info) return { name };
    const missing = [...ancestorFolders(dirname(path))].filter((folder) => !lstat(folder));
    return { name, missingFolders: missing.map((folder) => relative(top, folder)) };
  }

  /** Writes all that the hook will need, so that a full disk shows now. It touches no file in the worktree. */
  save(paths: string[], index: GitIndex): Journal {
    Deno.mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    index.checkOut(paths, `${this.folder}/staged`);
    const files = paths.flatMap((path) => this.#saveFile(path, index) ?? []);
    const { top } = this.repository;
    const journal = { format: JOURNAL_FORMAT, time: toFolderName(Date.now()), top, files };
    const copies = files.map((file) => this.pathsOf(file)).flatMap((each) => [each.working, each.staged]);
    const folders = new Set(copies.flatMap((path) => [...ancestorFolders(dirname(path))]));
    for (const folder of folders) {
      if (isInside(dirname(this.repository.common), folder) && lstat(folder)) flush(folder);
    }
    Deno.writeTextFileSync(`${this.#journalPath}.new`, JSON.stringify(journal));
    flush(`${this.#journalPath}.new`);
    moveAndFlush(`${this.#journalPath}.new`, this.#journalPath);
    return journal;
  }

  /** Whether the file in the worktree is the user's version, or is missing as it was. */
  #hasWorkingVersion(file: SavedFile): boolean {
    const { current, working } = this.pathsOf(file);
    if (file.missingFolders) return !lstat(current);
    // The copy moves when it is put back.
    return !lstat(working) ||
      (haveSameBytes(current, working) && isExecutable(current) === isExecutable(working));
  }

  hasStagedVersion(file: SavedFile): boolean {
    const { current, staged } = this.pathsOf(file);
    return haveSameBytes(current, staged);
  }

  putStagedVersion(file: SavedFile): void {
    if (!this.#hasWorkingVersion(file)) {
      fail(`${file.name} changed while vr was saving it`, { hint: "commit again" });
    }
    moveAndFlush(`${this.folder}/next/${file.name}`, this.pathsOf(file).current);
  }

  /** Whether vr has replaced the file, and has not put it back. If vr never replaced it, any change in it is the user's. */
  isSetAside(file: SavedFile): boolean {
    return !lstat(`${this.folder}/next/${file.name}`) && !this.#hasWorkingVersion(file);
  }

  /** Remembers what a script has made of the file. After a crash, that tells its fixes from an edit by the user. */
  noteFixedVersion(file: SavedFile): void {
    const { current } = this.pathsOf(file);
    if (!lstat(current)?.isFile || this.hasStagedVersion(file)) return;
    try {
      const copy = `${this.folder}/fixed/${file.name}`;
      Deno.mkdirSync(dirname(copy), { recursive: true });
      Deno.copyFileSync(current, copy);
    } catch { /* Without the copy, vr would keep both versions. */ }
  }

  hasFixedVersion(file: SavedFile): boolean {
    return haveSameBytes(this.pathsOf(file).current, `${this.folder}/fixed/${file.name}`);
  }

  /** Puts the user's version back, or `merged` in its place. If a script has changed the executable bit, that stays. */
  putBack(file: SavedFile, merged?: string): void {
    const { current, working, staged } = this.pathsOf(file);
    if (!file.missingFolders) {
      const source = merged ?? working;
      if (lstat(current)?.isFile && isExecutable(current) !== isExecutable(staged)) {
        setExecutable(source, lstat(source)!.mode, isExecutable(current));
      }
      // A tool that goes by times, such as make, may have built from the staged version. Only the owner may set them.
      unlessFailing(() => Deno.utimeSync(source, new Date(), new Date()));
      flush(source);
      moveAndFlush(source, current);
      return removeQuietly(working);
    }
    Deno.removeSync(current);
    for (const folder of file.missingFolders.map((name) => resolve(this.repository.top, name))) {
      if (lstat(folder) && listIfExists(folder).length === 0) Deno.removeSync(folder);
    }
  }

  /** Returns where the user's version goes if it cannot be put back. vr never deletes it from there. */
  keptPathOf({ time }: Journal, { name }: SavedFile): string {
    return `${backupsFolderOf(this.repository)}/kept/${time}/${name}`;
  }

  /** Copies what a script has left in a file, because the user may have saved it during the hook. It returns the copy. */
  copyReplaced(file: SavedFile): string {
    this.#replacedFolder ??= chooseReplacedFolder(`${backupsFolderOf(this.repository)}/replaced`);
    const copy = `${this.#replacedFolder}/${file.name}`;
    copyAndFlush(this.pathsOf(file).current, copy);
    return copy;
  }

  remove(): void {
    this.#replacedFolder = undefined;
    removeQuietly(this.#journalPath);
    if (lstat(this.folder)) flush(this.folder);
    removeQuietly(this.folder);
  }
}
