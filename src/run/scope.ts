import { processVariable } from "../base/host.ts";
import type { StopRequest } from "./process_tree.ts";

/** Marks every process with the scopes that it belongs to, those of a vr above this one included. */
const SCOPE_VARIABLE = "VR_SCOPE";

/** A part of a run that can be stopped as a whole: a script, a `pll`, one attempt. Scopes nest. */
export class Scope {
  readonly #id: string;
  readonly #parent?: Scope;
  readonly #children = new Set<Scope>();
  readonly #pids = new Set<number>();
  readonly #stop = Promise.withResolvers<void>();
  #made = 0;
  #ending?: Promise<void>;

  constructor(parent?: Scope) {
    this.#parent = parent;
    this.#id = parent
      ? `${parent.#id}${parent.#made++}/`
      : `${Deno.pid}-${Math.random().toString(36).slice(2)}/`;
    if (parent) parent.#children.add(this);
  }

  /** A part of this one, which is stopped whenever this one is. */
  child(): Scope {
    const child = new Scope(this);
    if (this.#ending) child.#markStopped(this.#ending);
    return child;
  }

  /** A scope for clean-up. It starts unstopped whatever has happened, and only a new signal stops it. */
  createCleanUpScope(): Scope {
    return this.#parent?.createCleanUpScope() ?? new Scope(this);
  }

  [Symbol.dispose](): void {
    if (this.#parent) this.#parent.#children.delete(this);
  }

  get isStopped(): boolean {
    return this.#ending !== undefined;
  }

  /** Resolves as soon as it is told to stop. */
  get stopped(): Promise<void> {
    return this.#stop.promise;
  }

  /** If it was stopped, resolves when its processes are gone. */
  get settled(): Promise<void> | undefined {
    return this.#ending;
  }

  /** What its processes carry in their environment. */
  get scopeId(): string {
    return this.#id;
  }

  get environment(): Record<string, string> {
    return { [SCOPE_VARIABLE]: `${processVariable(SCOPE_VARIABLE) ?? ""} ${this.#id}`.trim() };
  }

  /** Counts a process as this scope's until `ended`. */
  async trackProcess<T>(pid: number, ended: Promise<T>): Promise<T> {
    this.#pids.add(pid);
    try {
      return await ended;
    } finally {
      this.#pids.delete(pid);
    }
  }

  #allPids(): number[] {
    return [...this.#pids, ...[...this.#children].flatMap((child) => child.#allPids())];
  }

  #markStopped(ending: Promise<void>): void {
    this.#ending = ending;
    this.#stop.resolve();
    for (const child of this.#children) child.#markStopped(ending);
  }

  /** Ends its processes with SIGTERM, then SIGKILL, unless that is under way. */
  stop(): Promise<void> {
    return this.#ending ?? this.signal({ signal: "SIGTERM" });
  }

  /** Nothing new starts from now on, even while the ending is still being worked out. */
  signal(ending: StopRequest | Promise<StopRequest>): Promise<void> {
    const ended = import("./process_tree.ts").then(async ({ ProcessTree }) => {
      await new ProcessTree(this.#id, () => this.#allPids()).end(await ending);
    });
    this.#markStopped(ended);
    return ended;
  }
}
