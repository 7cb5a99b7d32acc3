// Splits `pnpm-lock.yaml` into the parts that the packages of a workspace can reach.

import { createHash } from "node:crypto";
import { posix } from "node:path";
import { unlessVrError } from "../base/errors.ts";
import { asObject, type Json, toPlainData } from "../config/formats/manifest.ts";
import { parseYaml } from "../config/formats/yaml.ts";
import type { LockParts } from "./root_files.ts";

const DEPENDENCY_KEYS = ["dependencies", "devDependencies", "optionalDependencies"];
/** These hold the packages, or settings whose effect shows in the packages. Any other key counts for every member. */
const SPLIT_KEYS = [
  "importers",
  "packages",
  "snapshots",
  "catalogs",
  "overrides",
  "patchedDependencies",
  "time",
];

/** A package of the workspace, or an installed package with its peers. */
interface Entry {
  digest: string;
  /** A package of the workspace goes by its path, with a slash in front. */
  uses: string[];
}

function digestOf(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex");
}

function readEntries({ importers, packages, snapshots }: Json): Map<string, Entry | undefined> {
  const listUses = (entry: unknown, folder: string) =>
    DEPENDENCY_KEYS.flatMap((key) => Object.entries(asObject(asObject(entry)[key]))).flatMap(
      ([name, value]) => {
        const version = String(asObject(value).version ?? value);
        if (!version.startsWith("link:")) {
          return `${name}@${version}` in asObject(snapshots) ? `${name}@${version}` : version;
        }
        // A linked folder that is no member has its own packages.
        const path = posix.resolve("/", folder, version.slice("link:".length));
        return (path.slice(1) || ".") in asObject(importers) ? path : [];
      },
    );
  const entries = new Map<string, Entry | undefined>();
  for (const [path, entry] of Object.entries(asObject(importers))) {
    entries.set(posix.resolve("/", path), { digest: digestOf([path, entry]), uses: listUses(entry, path) });
  }
  for (const [key, entry] of Object.entries(asObject(snapshots))) {
    const details = asObject(packages)[key.replace(/\(.*/s, "")];
    entries.set(
      key,
      details ? { digest: digestOf([key, entry, details]), uses: listUses(entry, ".") } : undefined,
    );
  }
  return entries;
}

/** Returns nothing for a file that vr does not understand in full. */
export function splitPnpmLock(written: string): LockParts | undefined {
  const text = written.replaceAll("\r\n", "\n");
  // Since pnpm 11, a first document may lock pnpm itself.
  const start = text.lastIndexOf("\n---\n") + 1;
  const lock = asObject(unlessVrError(() => toPlainData(parseYaml({ path: "", text: text.slice(start) }))));
  if (lock.lockfileVersion !== "9.0") return undefined;
  const entries = readEntries(lock);
  const common = digestOf([
    text.slice(0, start),
    Object.entries(lock).filter(([key]) => !SPLIT_KEYS.includes(key)),
  ]);
  const parts: LockParts = new Map();
  for (const path of Object.keys(asObject(lock.importers))) {
    const reached = new Set(["/", posix.resolve("/", path)]);
    const hash = createHash("sha256").update(common);
    for (const key of reached) {
      const entry = entries.get(key);
      if (!entry) return undefined;
      hash.update(entry.digest);
      for (const next of entry.uses) reached.add(next);
    }
    parts.set(path, hash.digest("hex"));
  }
  return parts;
}
