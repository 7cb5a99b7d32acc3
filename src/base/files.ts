import { resolve, WINDOWS } from "./path.ts";

/** What is at `path`, following links; nothing when it cannot be reached. */
export function stat(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.statSync(path);
  } catch {
    return undefined;
  }
}

export function lstat(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.lstatSync(path);
  } catch {
    return undefined;
  }
}

/** Whether an error says that nothing is at a path. */
export function isMissingError(thrown: unknown): boolean {
  return ["ENOENT", "ENOTDIR", "ELOOP"].includes((thrown as { code?: string }).code ?? "");
}

/** The text of a file that may not be there. */
export function readIfThere(path: string): string | undefined {
  try {
    return Deno.readTextFileSync(path);
  } catch {
    return undefined;
  }
}

export function listIfThere(folder: string): Deno.DirEntry[] {
  try {
    return [...Deno.readDirSync(folder)];
  } catch {
    return [];
  }
}

/** Removes what vr made for itself. A leftover does no harm, so failing is quiet. */
export function removeQuietly(path: string): void {
  try {
    Deno.removeSync(path, { recursive: true });
  } catch { /* already gone, or not ours to remove */ }
}

/** A name beside `path` that no other process uses. */
export function temporaryName(path: string): string {
  return `${path}.${Deno.pid}-${Math.random().toString(36).slice(2, 8)}.tmp`;
}

const ABANDONED_AFTER_MS = 24 * 3_600_000;

export function isOlderThanADay(path: string): boolean {
  return Date.now() - (stat(path)?.mtime?.getTime() ?? 0) > ABANDONED_AFTER_MS;
}

/** Whether a scratch file is left from a vr that was killed. */
export function isAbandoned(path: string): boolean {
  return path.endsWith(".tmp") && isOlderThanADay(path);
}

/** Writes beside, then renames: a reader never meets half a file, and a link at `path` is not followed. */
export function replaceFile(path: string, text: string, mode?: number): void {
  const scratch = temporaryName(path);
  try {
    Deno.writeTextFileSync(scratch, text, { createNew: true, mode });
    Deno.renameSync(scratch, path);
  } catch (thrown) {
    removeQuietly(scratch);
    throw thrown;
  }
}

/** Renames a file, also from one file system to another. */
export function moveFile(from: string, to: string): void {
  try {
    Deno.renameSync(from, to);
  } catch (thrown) {
    if ((thrown as { code?: string }).code !== "EXDEV") throw thrown;
    const scratch = temporaryName(to);
    Deno.copyFileSync(from, scratch);
    Deno.renameSync(scratch, to);
    Deno.removeSync(from);
  }
}

export async function writeAll(writer: Pick<Deno.FsFile, "write">, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;) done += await writer.write(bytes.subarray(done));
}

export function writeAllSync(writer: Pick<Deno.FsFile, "writeSync">, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) done += writer.writeSync(bytes.subarray(done));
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

/** Where `program` is on a search path. */
export function which(program: string, searchPath = Deno.env.get("PATH") ?? ""): string | undefined {
  for (const folder of searchPath.split(PATH_SEPARATOR).filter(Boolean)) {
    const path = resolve(folder, WINDOWS ? `${program}.exe` : program);
    const info = stat(path);
    if (info?.isFile && ((info.mode ?? 0o111) & 0o111 || WINDOWS)) return path;
  }
  return undefined;
}

/** Moves a file of the user's out of the way, to a name that nothing has yet. */
export function backUp(path: string, as = path): string {
  let backup = `${as}.bkp`;
  for (let count = 1; lstat(backup); count++) backup = `${as}.bkp.${count}`;
  Deno.renameSync(path, backup);
  return backup;
}
