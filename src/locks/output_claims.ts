// Keeps scripts with overlapping outputs from running at the same time. A running task publishes its output globs in a
// locked file, which is called a claim. The task publishes first and then looks for other claims. So if two tasks start
// together, at least one of them sees the other.

import {
  isAbandonedTempFile,
  isLocked,
  isOlderThanADay,
  listIfExists,
  readIfExists,
  removeQuietly,
  stat,
} from "../base/files.ts";
import { GlobList } from "../files/glob_overlap.ts";
import { userCacheFolder } from "../base/user_folders.ts";
import { RealNames } from "../files/real_names.ts";
import { isProcessTag, writeLocked } from "./lock.ts";
import { claimsFolder, homeOf, makeVrFolder } from "../state/state_folder.ts";
import type { TaskFiles } from "../task_files/task_files.ts";

const EXTENSION = ".claim";

interface ClaimData {
  /** The path of the claim in the project. It identifies the claim in `VR_LOCKS` and in wait files. */
  id: string;
  label: string;
  outputs: [folder: string, globs: string[]][];
  /** A service does not finish, so no task waits for its claim. */
  isService: boolean;
  /** This scope id is set if the next task must terminate the processes that a killed vr has left. */
  processTag?: string;
}

export interface OtherClaim extends ClaimData {
  path: string;
}

function readClaim(path: string): OtherClaim | undefined {
  try {
    const { id, label, outputs, isService, processTag = "" }: ClaimData = JSON.parse(
      readIfExists(path) ?? "",
    );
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

/**
 * Claims go in two folders. All users and containers can see the one in the project. Scripts in different roots can see
 * the one in the user's cache.
 */
function prepareFolders(root: string): string[] {
  const cache = userCacheFolder();
  const project = claimsFolder(root);
  return [project, ...cache ? [`${cache}/running`] : []].filter((folder) => {
    try {
      if (folder === project) makeVrFolder(root);
      Deno.mkdirSync(folder, { recursive: true });
      return true;
    } catch {
      return false;
    }
  });
}

export class OutputClaim {
  readonly id: string;
  /** The scope ids of processes that a killed vr may have left writing to these outputs. */
  readonly orphanScopeIds: string[] = [];
  readonly #data: ClaimData;
  readonly #paths: string[];
  readonly #folders: string[];
  readonly #names = new RealNames();
  readonly #overlaps = new Map<string, boolean>();
  #ownGlobs?: GlobList[];
  #published?: DisposableStack;
  #hadConcurrentWriter = false;

  constructor({ task, parts }: TaskFiles, processTag?: string) {
    const name = crypto.randomUUID() + EXTENSION;
    this.#folders = prepareFolders(homeOf(task.script.file));
    this.#paths = this.#folders.map((folder) => `${folder}/${name}`);
    this.id = this.#paths[0] ?? name;
    const outputs = parts.map(({ cwd, outputs }): [string, string[]] => [cwd, outputs]);
    this.#data = { id: this.id, label: task.label, outputs, isService: Boolean(task.service), processTag };
  }

  #overlapsWith({ id, outputs }: ClaimData): boolean {
    const parse = (lists: ClaimData["outputs"]) =>
      lists.map(([folder, globs]) => new GlobList(folder, globs, this.#names));
    if (!this.#overlaps.has(id)) {
      this.#ownGlobs ??= parse(this.#data.outputs);
      const own = this.#ownGlobs;
      this.#overlaps.set(id, parse(outputs).some((theirs) => own.some((list) => list.overlap(theirs))));
    }
    return this.#overlaps.get(id)!;
  }

  /** Lists the active claims that overlap with this one, and deletes the claims of killed processes. */
  #findOverlapping(ignored: string[]): OtherClaim[] {
    const paths = this.#folders.flatMap((folder) =>
      listIfExists(folder).map(({ name }) => `${folder}/${name}`)
    );
    return paths.flatMap((path) => {
      if (isAbandonedTempFile(path)) removeQuietly(path);
      const claim = path.endsWith(EXTENSION) && !this.#paths.includes(path) ? readClaim(path) : undefined;
      if (!claim || ignored.includes(claim.id)) return [];
      const overlaps = this.#overlapsWith(claim);
      if (isLocked(path)) return overlaps ? [claim] : [];
      // If the claim was released a moment ago, its file is gone, and its processes are not orphans.
      if (overlaps && claim.processTag && stat(path)) this.orphanScopeIds.push(claim.processTag);
      if (overlaps || !claim.processTag || isOlderThanADay(path)) removeQuietly(path);
      return [];
    });
  }

  #publish(): void {
    this.#published = new DisposableStack();
    for (const path of this.#paths) {
      try {
        this.#published.use(writeLocked(path, JSON.stringify(this.#data)));
      } catch { /* A full disk must not stop the script. */ }
    }
  }

  /**
   * Takes the claim, or returns the claims that block it. `callers` are the claims of tasks that wait for this task.
   */
  tryTake(callers: string[]): OtherClaim[] {
    const blocks = ({ isService }: OtherClaim) => !isService;
    // A claim that is published only for a moment would look like a concurrent writer to the task that runs.
    const known = this.#findOverlapping(callers).filter(blocks);
    if (known.length > 0) return known;
    this.#publish();
    const overlapping = this.#findOverlapping(callers);
    const blocking = overlapping.filter(blocks);
    if (blocking.length > 0) this.#published!.dispose();
    else this.#hadConcurrentWriter = overlapping.length > 0;
    return blocking;
  }

  takeWithoutWaiting(callers: string[]): void {
    this.#publish();
    this.#hadConcurrentWriter = this.#findOverlapping(callers).length > 0;
  }

  /** Whether another script had these outputs when the claim was taken, or has them now. */
  hasConcurrentWriter(callers: string[]): boolean {
    return this.#hadConcurrentWriter || this.#findOverlapping(callers).length > 0;
  }

  [Symbol.dispose](): void {
    this.#published?.dispose();
  }
}
