// A file that vr must take away, and that may hold the user's text, goes to a folder named after the time.

import { listIfExists, lstat, removeQuietly } from "./files.ts";

const DAYS_TO_KEEP = 30;

export function toFolderName(time: number): string {
  return new Date(time).toISOString().replaceAll(":", "");
}

/** Returns an unused folder in `parent` for replaced files, and deletes the expired ones. */
export function chooseReplacedFolder(parent: string): string {
  const oldest = toFolderName(Date.now() - DAYS_TO_KEEP * 24 * 3_600_000);
  for (const { name } of listIfExists(parent)) if (name < oldest) removeQuietly(`${parent}/${name}`);
  let time = Date.now();
  while (lstat(`${parent}/${toFolderName(time)}`)) time++;
  return `${parent}/${toFolderName(time)}`;
}
