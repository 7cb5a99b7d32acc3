// Reads what strace has written. It follows each process's working folder, because some calls show only a relative path.

import { unlessFailing } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { resolve } from "../base/path.ts";
import { readKind } from "../system/file_status.ts";
import type { Accesses } from "./accesses.ts";
import { copyOf } from "./path_set.ts";
import { START_MARK } from "./strace.ts";

const CALL = /^(\d+) +(\w+)\((.*)\) += (\d+)(?:<([^>]*)>(?:\(deleted\))?)?$/;
/** The end of another process can break a line in two. */
const BREAK = / <unfinished \.\.\.>\n(?:\d+ +<\.\.\. \w+ resumed>)?/g;
/** A name in quotes, or the path that strace shows after a descriptor. */
const ARGUMENT = /"((?:[^"\\]|\\.)*)"|<([^>]*)>/g;
const ESCAPES: Record<string, string> = { f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };
const CHUNK_BYTES = 1 << 16;
/** Linux has these two limits. */
const [FIRST_LINE_BYTES, MAX_INTERPRETERS] = [256, 5];

function unescape(text: string): string {
  if (!text.includes("\\")) return text;
  const bytes = text.replace(
    /\\([0-7]{1,3}|.)/g,
    (_, code) => /\d/.test(code) ? String.fromCharCode(parseInt(code, 8)) : ESCAPES[code] ?? code,
  );
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(
    Uint8Array.from(bytes, (each) => each.charCodeAt(0)),
  );
}

function followLink(path: string): string {
  const isLink = unlessFailing(() => readKind(path)) === "link";
  return isLink && unlessFailing(() => Deno.realPathSync(path)) || path;
}

/** Follows the links on the way as they are now, but not one at the end. `base` must be a real path. */
function locate(base: string, path: string): string {
  const names = path.split("/").filter(Boolean);
  return names.reduce((folder, name, index) => {
    const next = resolve(folder, `./${name}`);
    return index < names.length - 1 ? followLink(next) : next;
  }, path.startsWith("/") ? "/" : base);
}

/** The kernel opens the program that a first line names, so no call shows it. */
function readInterpreter(path: string): string | undefined {
  if (unlessFailing(() => readKind(path)) !== "file") return undefined;
  using file = unlessFailing(() => Deno.openSync(path));
  const start = new Uint8Array(FIRST_LINE_BYTES);
  file?.readSync(start);
  return /^#![ \t]*([^ \t\n\0]+)/.exec(new TextDecoder().decode(start))?.[1];
}

/** Threads share one of these. */
interface WorkingFolder {
  path: string;
}

export interface TraceSummary {
  commandCount: number;
  unknownLine?: string;
}

class TraceReader {
  readonly summary: TraceSummary = { commandCount: 0 };
  readonly #folders = new Map<string, WorkingFolder>();
  /** A process can act before strace shows the call that made it. Its lines wait here. */
  readonly #early = new Map<string, string[]>();

  constructor(readonly accesses: Accesses) {}

  #start(pid: string, folder: WorkingFolder): void {
    this.#folders.set(pid, folder);
    const lines = this.#early.get(pid) ?? [];
    this.#early.delete(pid);
    for (const line of lines) this.readLine(line);
  }

  /** Lists the paths that a call names, each from the folder before it. A link at the end is not followed. */
  #listPaths(text: string, folder: WorkingFolder): string[] {
    const paths: string[] = [];
    let base = folder.path;
    for (const [, name, opened] of text.matchAll(ARGUMENT)) {
      if (name === undefined) base = unescape(opened!);
      else {
        paths.push(locate(base, unescape(name)));
        base = folder.path;
      }
    }
    return paths;
  }

  #execute(path: string, folder: WorkingFolder, depth = 0): void {
    const program = followLink(path);
    this.accesses.read(program);
    const interpreter = depth < MAX_INTERPRETERS && readInterpreter(program);
    if (interpreter) this.#execute(locate(folder.path, interpreter), folder, depth + 1);
  }

  #readCall(name: string, text: string, folder: WorkingFolder): void {
    const { accesses } = this;
    const paths = this.#listPaths(text, folder);
    const [first = "", last = first] = paths;
    if (name === "chdir") folder.path = copyOf(followLink(first));
    else if (name === "fchdir") folder.path = copyOf(unescape(/<([^>]*)>/.exec(text)?.[1] ?? folder.path));
    else if (name.startsWith("execve")) this.#execute(first, folder);
    else if (name === "truncate") accesses.write(followLink(first));
    else if (name.startsWith("symlink")) accesses.create(last);
    else if (name.startsWith("link")) accesses.link(first, last);
    else if (name.startsWith("rename")) {
      accesses.rename(first, last, { exchanges: /RENAME_EXCHANGE[A-Z_|]*$/.test(text) });
    } else accesses.remove(first);
  }

  readLine(line: string): void {
    const pid = line.slice(0, line.indexOf(" "));
    const [, , name, text = "", result = "", opened] = CALL.exec(line) ?? [];
    const folder = this.#folders.get(pid);
    if (!name && !/^\d+ +\+\+\+ /.test(line)) return void (this.summary.unknownLine ??= copyOf(line));
    if (!folder) {
      if (opened === undefined || !text.includes(`"${START_MARK}"`)) {
        return void getOrCreate(this.#early, pid, () => []).push(copyOf(line));
      }
      this.summary.commandCount++;
      return this.#start(pid, { path: copyOf(unescape(opened)) });
    }
    if (!name) {
      if (/^\d+ +\+\+\+ (?:exited|killed)/.test(line)) this.#folders.delete(pid);
    } else if (opened !== undefined) {
      // The folder may have been renamed since the process entered it.
      const current = /^AT_FDCWD<([^>]*)>/.exec(text)?.[1];
      if (current && unescape(current) !== folder.path) folder.path = copyOf(unescape(current));
      const flags = name === "creat" ? "O_WRONLY|O_TRUNC" : text.slice(text.lastIndexOf('"'));
      this.accesses.open(unescape(opened), flags);
    } else if (/fork|clone/.test(name)) {
      this.#start(result, text.includes("CLONE_FS") ? folder : { ...folder });
    } else if (!/^(?:open|creat)/.test(name)) this.#readCall(name, text, folder);
  }

  /** A parent that was killed never returns from the call that made its child. */
  finish(cwd: string): void {
    for (const pid of this.#early.keys()) this.#start(pid, { path: cwd });
  }
}

/** What a background process adds meanwhile is left out. */
export async function readTrace(path: string, cwd: string, accesses: Accesses): Promise<TraceSummary> {
  const reader = new TraceReader(accesses);
  using file = await Deno.open(path);
  const buffer = new Uint8Array(CHUNK_BYTES);
  const decoder = new TextDecoder();
  let rest = "";
  for (let left = file.statSync().size; left > 0; left -= CHUNK_BYTES) {
    const lines = (rest + decoder.decode(buffer.subarray(0, await file.read(buffer) ?? 0))).replace(BREAK, "")
      .split("\n");
    rest = lines.pop()!;
    for (const line of lines) reader.readLine(line);
  }
  reader.finish(cwd);
  return reader.summary;
}
