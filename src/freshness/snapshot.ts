// What a list of files holds now. Only contents are evidence; a file's signature just saves reading it again.

import { delay } from "../base/delay.ts";
import { fail, reasonOf } from "../base/errors.ts";
import type { Found } from "../base/glob.ts";
import { digestOfRest } from "../base/digest.ts";

/**
 * `content` is what matters of a file: its digest and executable bit, or a link's target, or that it is a folder.
 * `signature` is its size, times and inode. With a leading `?` it was read too soon after a change to vouch for it.
 */
export type FileState = [content: string, signature: string];

/** By path, relative to the script's folder. */
export type Snapshot = Map<string, FileState>;

export const FOLDER = "folder";
const UNSURE = "?";
/** Two writes within one tick of the file system's clock get the same times. Some clocks tick only every 2 s. */
const FINE_TICK_MS = 20;
const COARSE_TICK_MS = 2100;
const WORTH_WAITING_FOR = 1 << 20;
const READERS = 8;

/** Unlike mtime, ctime cannot be put back. */
function signatureOf({ size, mtime, ctime, ino }: Deno.FileInfo): string {
  return `${size}:${mtime?.getTime()}:${ctime?.getTime()}:${ino}`;
}

/** How long until a further write would be sure to change the file's signature. */
function timeUntilSettled({ ctime }: Deno.FileInfo): number {
  if (!ctime || Deno.build.os === "windows") return Infinity;
  return ctime.getTime() + (ctime.getMilliseconds() % 1000 === 0 ? COARSE_TICK_MS : FINE_TICK_MS) -
    Date.now();
}

function isMissing(thrown: unknown): boolean {
  return ["ENOENT", "ENOTDIR", "ELOOP"].includes((thrown as { code?: string }).code ?? "");
}

export class Scanner {
  /** What has been read in this run, by absolute path, so that scripts that share a file read it once. */
  readonly #read = new Map<string, FileState>();

  /** A `lenient` scanner passes over what it cannot read. */
  constructor(readonly lenient = false) {}

  async #digest(path: string, info: Deno.FileInfo): Promise<FileState> {
    const wait = timeUntilSettled(info);
    if (wait > 0 && wait <= FINE_TICK_MS && info.size > WORTH_WAITING_FOR) {
      await delay(wait + 1);
    }
    const signature = (timeUntilSettled(info) > 0 ? UNSURE : "") + signatureOf(info);
    using file = Deno.openSync(path);
    const state: FileState = [await digestOfRest(file) + ((info.mode ?? 0) & 0o100 ? "x" : ""), signature];
    this.#read.set(path, state);
    return state;
  }

  /** Nothing, for a file that is gone. */
  #stateOf(path: string, { kind }: Found, earlier?: FileState): FileState | undefined | Promise<FileState> {
    if (kind === "folder") return [FOLDER, ""];
    const link = kind === "link" ? `link ${Deno.readLinkSync(path)}\0` : "";
    let info: Deno.FileInfo | undefined;
    try {
      info = Deno.statSync(path);
    } catch (thrown) {
      if (!isMissing(thrown)) throw thrown;
    }
    // A link that is made anew has been written, even if it leads where it did.
    const own = link && ` ${signatureOf(Deno.lstatSync(path))}`;
    if (!info?.isFile) return link ? [link, own] : undefined;
    const signature = signatureOf(info);
    if (earlier?.[1] === signature + own && earlier[0].startsWith(link)) return earlier;
    const known = this.#read.get(path);
    if (known?.[1] === signature) return [link + known[0], signature + own];
    return this.#digest(path, info).then(([content, signature]) => [link + content, signature + own]);
  }

  /** With no `folder` the paths are absolute. `earlier` says what the files held when they were last read. */
  async scan(folder: string, files: Found[], earlier?: Snapshot): Promise<Snapshot> {
    const states = new Array<FileState | undefined>(files.length);
    let next = 0;
    const reader = async () => {
      while (next < files.length) {
        const index = next++;
        const found = files[index]!;
        try {
          const state = this.#stateOf(
            folder ? `${folder}/${found.path}` : found.path,
            found,
            earlier?.get(found.path),
          );
          states[index] = state instanceof Promise ? await state : state;
        } catch (thrown) {
          if (!isMissing(thrown) && !this.lenient) fail(`cannot read ${found.path}: ${reasonOf(thrown)}`);
        }
        // Deno cannot open a name that is not UTF-8, and passing over it would hide its changes.
        if (!states[index] && !this.lenient && found.path.includes("\ufffd")) {
          fail(`cannot read ${found.path}: its name is not UTF-8`);
        }
      }
    };
    await Promise.all(Array.from({ length: READERS }, reader));
    const snapshot: Snapshot = new Map();
    states.forEach((state, index) => state && snapshot.set(files[index]!.path, state));
    return snapshot;
  }
}

export interface Difference {
  path: string;
  change: "added" | "removed" | "changed";
}

/** With `strict`, a file that was written counts even if it ended as it began. */
export function differences(before: Snapshot, after: Snapshot, strict = false): Difference[] {
  const found: Difference[] = [];
  const bare = (signature: string) => signature.replace(UNSURE, "");
  let kept = 0;
  after.forEach((state, path) => {
    const earlier = before.get(path);
    if (earlier) kept++;
    if (earlier === state) return;
    if (!earlier) found.push({ path, change: "added" });
    else if (earlier[0] !== state[0] || (strict && bare(earlier[1]) !== bare(state[1]))) {
      found.push({ path, change: "changed" });
    }
  });
  if (kept < before.size) {
    for (const path of before.keys()) if (!after.has(path)) found.push({ path, change: "removed" });
  }
  return found;
}
