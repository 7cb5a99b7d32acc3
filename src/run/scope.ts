import { processVariable } from "../base/host.ts";
import type { ProcessTree, StopRequest, TrackedProcess } from "./process_tree.ts";

/** Lists the ids of the scopes that a process belongs to, including the scopes of a calling vr. */
const SCOPE_VARIABLE = "VR_SCOPE";

/** Whether a command of another vr has started this process, in the scope with this id. */
export function isInScope(scopeId: string): boolean {
  return processVariable(SCOPE_VARIABLE)?.includes(scopeId) ?? false;
}

/** A part of a run that can be stopped as a whole, such as a script, a `pll` or one attempt. Scopes nest. */
export class Scope {
  /** The processes of the scope have this id in their environment. The id of a nested scope starts with it. */
  readonly scopeId: string;
  readonly #parent?: Scope;
  readonly #children = new Set<Scope>();
  readonly #processes = new Set<TrackedProcess>();
  readonly #stop = Promise.withResolvers<void>();
  /** Resolves as soon as the scope is told to stop. Its processes may still be running then. */
  readonly stopped = this.#stop.promise;
  #nextChildNumber = 0;
  #termination?: Promise<void>;

  constructor(parent?: Scope) {
    this.#parent = parent;
    if (parent) {
      this.scopeId = `${parent.scopeId}${parent.#nextChildNumber}/`;
      parent.#nextChildNumber++;
      parent.#children.add(this);
    } else {
      this.scopeId = `${Deno.pid}-${Math.random().toString(36).slice(2)}/`;
    }
  }

  /** Creates a nested scope, which is stopped whenever this scope is stopped. */
  child(): Scope {
    const child = new Scope(this);
    if (this.#termination) child.#markStopped(this.#termination);
    return child;
  }

  /**
   * Creates a scope directly under the root scope. It can run commands even if the root is already stopped, and then
   * only a new signal stops it.
   */
  createDetachedScope(): Scope {
    return this.#parent?.createDetachedScope() ?? new Scope(this);
  }

  [Symbol.dispose](): void {
    if (this.#parent) this.#parent.#children.delete(this);
  }

  get isStopped(): boolean {
    return this.#termination !== undefined;
  }

  /** If the scope was stopped, this resolves when its processes have exited. */
  get terminated(): Promise<void> | undefined {
    return this.#termination;
  }

  get environment(): Record<string, string> {
    return { [SCOPE_VARIABLE]: `${processVariable(SCOPE_VARIABLE) ?? ""} ${this.scopeId}`.trim() };
  }

  /** Counts a process as a member of this scope until `ended` settles. */
  async trackProcess<T>(process: TrackedProcess, ended: Promise<T>): Promise<T> {
    this.#processes.add(process);
    try {
      return await ended;
    } finally {
      this.#processes.delete(process);
    }
  }

  #allProcesses(): TrackedProcess[] {
    return [...this.#processes, ...[...this.#children].flatMap((child) => child.#allProcesses())];
  }

  get hasProcesses(): boolean {
    return this.#allProcesses().length > 0;
  }

  async processTree(): Promise<ProcessTree> {
    return new (await import("./process_tree.ts")).ProcessTree(this.scopeId, () => this.#allProcesses());
  }

  #markStopped(termination: Promise<void>): void {
    this.#termination = termination;
    this.#stop.resolve();
    for (const child of this.#children) child.#markStopped(termination);
  }

  /** Terminates the scope's processes with SIGTERM and later SIGKILL, unless the scope is already stopped. */
  stop(): Promise<void> {
    return this.#termination ?? this.signal({ signal: "SIGTERM" });
  }

  /** Signals the scope's processes. The scope counts as stopped at once, even if `request` is still pending. */
  signal(request: StopRequest | Promise<StopRequest>): Promise<void> {
    const ended = this.processTree().then(async (tree) => await tree.end(await request));
    this.#markStopped(ended);
    return ended;
  }
}
