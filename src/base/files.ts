import { dirname, resolve, WINDOWS } from "./path.ts";

/** Returns nothing on any error. */
export function unlessFailing<T>(action: () => T): T | undefined {
  // Collecting the stack of an error takes several times as long as a failed system call.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    return action();
  } catch {
    return undefined;
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** Follows symbolic links. */
export function stat(path: string): Deno.FileInfo | undefined {
  return unlessFailing(() => Deno.statSync(path));
}

export function lstat(path: string): Deno.FileInfo | undefined {
  return unlessFailing(() => Deno.lstatSync(path));
}

export type FileKind = "file" | "folder" | "link" | "other";

export function kindOf(info: Omit<Deno.DirEntry, "name">): FileKind {
  if (info.isFile) return "file";
  if (info.isDirectory) return "folder";
  return info.isSymlink ? "link" : "other";
}

/** Whether an error says that nothing is at a path. */
export function isMissingError(thrown: unknown): boolean {
  return ["ENOENT", "ENOTDIR", "ELOOP"].includes((thrown as { code?: string }).code ?? "");
}

export function unlessMissing<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (thrown) {
    if (!isMissingError(thrown)) throw thrown;
  }
}

/** Returns the text of a file, or `undefined` if the file is missing or cannot be read. */
export function readIfExists(path: string): string | undefined {
  return unlessFailing(() => Deno.readTextFileSync(path));
}

export function listIfExists(folder: string): Deno.DirEntry[] {
  return unlessFailing(() => [...Deno.readDirSync(folder)]) ?? [];
}

/** Removes a file or folder that vr made for its own use. It ignores errors, because a leftover does no harm. */
export function removeQuietly(path: string): void {
  unlessFailing(() => Deno.removeSync(path, { recursive: true }));
}

/** Returns a path in the same folder as `path` that no other process uses. */
export function temporaryName(path: string): string {
  return `${path}.${Deno.pid}-${Math.random().toString(36).slice(2, 8)}.tmp`;
}

const ABANDONED_AFTER_MS = 24 * 3_600_000;

export function isOlderThanADay(path: string): boolean {
  return Date.now() - (stat(path)?.mtime?.getTime() ?? 0) > ABANDONED_AFTER_MS;
}

/** Whether a path is a temporary file that a killed vr process left behind. */
export function isAbandonedTempFile(path: string): boolean {
  return path.endsWith(".tmp") && isOlderThanADay(path);
}

/**
 * Writes a file atomically, by renaming a temporary file. A reader never sees a partly written file, and a symbolic
 * link at `path` is replaced and not followed.
 */
export function replaceFile(path: string, content: string | Uint8Array, mode?: number): void {
  const temporaryPath = temporaryName(path);
  try {
    const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
    Deno.writeFileSync(temporaryPath, bytes, { createNew: true, mode });
    Deno.renameSync(temporaryPath, path);
  } catch (thrown) {
    removeQuietly(temporaryPath);
    throw thrown;
  }
}

/** Renames a file, also from one file system to another. Only there it calls `flush`, with each path that it writes. */
export function moveFile(from: string, to: string, flush?: (path: string) => void): void {
  try {
    Deno.renameSync(from, to);
  } catch (thrown) {
    if ((thrown as { code?: string }).code !== "EXDEV") throw thrown;
    const temporaryPath = temporaryName(to);
    try {
      Deno.copyFileSync(from, temporaryPath);
      flush?.(temporaryPath);
      Deno.renameSync(temporaryPath, to);
      flush?.(dirname(to));
    } finally {
      removeQuietly(temporaryPath);
    }
    Deno.removeSync(from);
  }
}

export async function writeAll(writer: Pick<Deno.FsFile, "write">, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;) done += await writer.write(bytes.subarray(done));
}

export function writeAllSync(writer: Pick<Deno.FsFile, "writeSync">, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) done += writer.writeSync(bytes.subarray(done));
}

/** Returns nothing if the file ends too soon. */
export function readExactly(file: Deno.FsFile, size: number): Uint8Array | undefined {
  const bytes = new Uint8Array(size);
  for (let done = 0; done < size;) {
    const count = file.readSync(bytes.subarray(done));
    if (count === null) return undefined;
    done += count;
  }
  return bytes;
}

export function concat(chunks: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0));
  let at = 0;
  for (const chunk of chunks) {
    whole.set(chunk, at);
    at += chunk.length;
  }
  return whole;
}

export const PATH_SEPARATOR = WINDOWS ? ";" : ":";

/** Returns the path of the first executable named `program` on a search path. */
export function which(
  program: string,
  searchPath = Deno.env.get("PATH") ?? "",
  extensions = [WINDOWS ? ".exe" : ""],
): string | undefined {
  for (const folder of searchPath.split(PATH_SEPARATOR).filter(Boolean)) {
    for (const extension of extensions) {
      const path = resolve(folder, program + extension);
      const info = stat(path);
      if (info?.isFile && ((info.mode ?? 0o111) & 0o111 || WINDOWS)) return path;
    }
  }
  return undefined;
}

/** Renames a user's file to an unused backup name, and returns that name. The name starts with `as`. */
export function backUp(path: string, as = path): string {
  let backup = `${as}.bkp`;
  for (let count = 1; lstat(backup); count++) backup = `${as}.bkp.${count}`;
  Deno.renameSync(path, backup);
  return backup;
}

/** Whether the process that locked a file still has it open. */
export function isLocked(path: string): boolean {
  return unlessFailing(() => {
    using file = Deno.openSync(path);
    return !file.tryLockSync(true);
  }) ?? false;
}
