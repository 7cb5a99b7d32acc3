// Makes scripts whose outputs overlap take turns. A running task publishes its output globs in a locked file, a claim.
// It publishes first and then looks for other claims, so of two tasks that start together at least one sees the other.

import {
  isAbandoned,
  isOlderThanADay,
  listIfThere,
  readIfThere,
  removeQuietly,
  stat,
} from "../base/files.ts";
import { GlobList } from "../base/glob_overlap.ts";
import { userCacheFolder } from "../base/user_folders.ts";
import { RealNames } from "../base/real_names.ts";
import { isLocked, isProcessTag, writeLocked } from "./lock.ts";
import { makeStateFolder } from "./state.ts";
import type { TaskFiles } from "./task_files.ts";

const EXTENSION = ".claim";
/** A task that writes without waiting for its turn leaves a file with this suffix beside each claim that it overlaps. */
const DISTURBED = ".disturbed";

interface ClaimText {
  /** The path of the claim in the project. It names the claim in `VR_LOCKS` and in the notes of waiting tasks. */
  id: string;
  label: string;
  outputs: [folder: string, globs: string[]][];
  /** A service never ends its turn, so nobody waits for it. */
  isService: boolean;
  /** It is set if the next task must end the processes that a killed vr has left. */
  processTag?: string;
}

export interface OtherClaim extends ClaimText {
  path: string;
}

function readClaim(path: string): OtherClaim | undefined {
  try {
    const { id, label, outputs, isService, processTag = "" }: ClaimText = JSON.parse(readIfThere(path) ?? "");
    return {
      path,
      id: String(id),
      label: String(label),
      outputs: outputs.map(([folder, globs]) => [String(folder), globs.map(String)]),
      isService,
      processTag: isProcessTag(processTag) ? processTag : undefined,
    };
  } catch {
    return undefined;
  }
}

/** The project's folder serves every user and container. The user's folder serves scripts in different roots. */
function prepareFolders(root: string): string[] {
  const cache = userCacheFolder();
  const project = `${root}/.vr/running`;
  return [project, ...cache ? [`${cache}/running`] : []].filter((folder) => {
    try {
      if (folder === project) makeStateFolder(root);
      Deno.mkdirSync(folder, { recursive: true });
      return true;
    } catch {
      return false;
    }
  });
}

export class OutputClaim {
  readonly id: string;
  /** The tags of processes that killed vr processes may have left writing to these outputs. */
  readonly orphanTags: string[] = [];
  readonly #text: ClaimText;
  readonly #paths: string[];
  readonly #folders: string[];
  readonly #names = new RealNames();
  readonly #overlaps = new Map<string, boolean>();
  #own?: GlobList[];
  #published?: DisposableStack;
  #isDisturbed = false;

  constructor({ task, parts }: TaskFiles, processTag?: string) {
    const name = crypto.randomUUID() + EXTENSION;
    this.#folders = prepareFolders(task.script.file.root);
    this.#paths = this.#folders.map((folder) => `${folder}/${name}`);
    this.id = this.#paths[0] ?? name;
    const outputs = parts.map(({ cwd, outputs }): [string, string[]] => [cwd, outputs]);
    this.#text = { id: this.id, label: task.label, outputs, isService: Boolean(task.service), processTag };
  }

  #overlapsWith({ id, outputs }: ClaimText): boolean {
    const parse = (lists: ClaimText["outputs"]) =>
      lists.map(([folder, globs]) => new GlobList(folder, globs, this.#names));
    if (!this.#overlaps.has(id)) {
      const own = this.#own ??= parse(this.#text.outputs);
      this.#overlaps.set(id, parse(outputs).some((theirs) => own.some((list) => list.overlap(theirs))));
    }
    return this.#overlaps.get(id)!;
  }

  /** Lists the live claims that overlap with this one, and clears away those of killed processes. */
  #findOverlapping(ignored: string[]): OtherClaim[] {
    const paths = this.#folders.flatMap((folder) =>
      listIfThere(folder).map(({ name }) => `${folder}/${name}`)
    );
    return paths.flatMap((path) => {
      if (isAbandoned(path)) removeQuietly(path);
      const claim = path.endsWith(EXTENSION) && !this.#paths.includes(path) ? readClaim(path) : undefined;
      if (!claim || ignored.includes(claim.id)) return [];
      const overlaps = this.#overlapsWith(claim);
      if (isLocked(path)) return overlaps ? [claim] : [];
      // A claim that was withdrawn a moment ago is gone, and its processes are not orphans.
      if (overlaps && claim.processTag && stat(path)) this.orphanTags.push(claim.processTag);
      if (overlaps || !claim.processTag || isOlderThanADay(path)) {
        [path, path + DISTURBED].forEach(removeQuietly);
      }
      return [];
    });
  }

  #publish(): void {
    this.#published = new DisposableStack();
    for (const path of this.#paths) {
      try {
        this.#published.use(writeLocked(path, JSON.stringify(this.#text)));
        this.#published.defer(() => removeQuietly(path + DISTURBED));
      } catch { /* A full disk must not stop the script. */ }
    }
  }

  /** Takes the turn, or returns the claims that are in the way. `callers` are the claims of tasks that wait for this one. */
  tryTake(callers: string[]): OtherClaim[] {
    this.#publish();
    const overlapping = this.#findOverlapping(callers);
    const blocking = overlapping.filter(({ isService }) => !isService);
    if (blocking.length > 0) this.#published!.dispose();
    else this.#isDisturbed = overlapping.length > 0;
    return blocking;
  }

  /** Goes ahead without waiting, and tells the overlapping tasks so. */
  takeAnyway(callers: string[]): void {
    this.#publish();
    for (const { path } of this.#findOverlapping(callers)) {
      this.#isDisturbed = true;
      try {
        Deno.writeTextFileSync(path + DISTURBED, "");
      } catch { /* The folder belongs to another user. */ }
    }
  }

  /** Whether another script may have written to these outputs during the turn. */
  get isDisturbed(): boolean {
    return this.#isDisturbed || this.#paths.some((path) => stat(path + DISTURBED));
  }

  [Symbol.dispose](): void {
    this.#published?.dispose();
  }
}
