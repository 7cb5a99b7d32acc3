// Keeps the parts of the last lock file that vr has split, so that a run need not parse it again. Losing the file only costs
// time.

import { computeDigest, digestFromPosition } from "../base/digest.ts";
import { readIfExists, replaceFile, unlessFailing } from "../base/files.ts";
import { type LockParts, PNPM_LOCK } from "../task_files/root_files.ts";
import { makeVrFolder, workFolder } from "./state_folder.ts";

const FORMAT = "vr lock parts 1";

/** `digest` is that of the lock file. It returns nothing if the file counts whole. */
export async function readLockParts(root: string, digest: string): Promise<LockParts | undefined> {
  const path = `${workFolder(root)}/lock-parts`;
  const headerFor = async (body: string) => `${FORMAT} ${digest} ${await computeDigest(body)}`;
  const [header, stored = ""] = (readIfExists(path) ?? "").split("\n");
  let body = stored;
  if (header !== await headerFor(body)) {
    const read = await readWithDigest(`${root}/${PNPM_LOCK}`);
    // The file has changed again since it was scanned.
    if (read?.digest !== digest) return undefined;
    const { splitPnpmLock } = await import("../task_files/pnpm_lock.ts");
    body = JSON.stringify([...splitPnpmLock(read.text) ?? []]);
    const text = `${await headerFor(body)}\n${body}`;
    unlessFailing(() => {
      makeVrFolder(root, workFolder(root));
      replaceFile(path, text);
    });
  }
  const parts: LockParts = new Map(JSON.parse(body));
  return parts.size > 0 ? parts : undefined;
}

async function readWithDigest(path: string): Promise<{ text: string; digest: string } | undefined> {
  const text = readIfExists(path);
  using file = unlessFailing(() => Deno.openSync(path));
  return text !== undefined && file ? { text, digest: await digestFromPosition(file) } : undefined;
}
