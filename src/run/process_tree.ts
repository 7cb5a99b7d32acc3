// Commands stay in vr's process group, so that terminal input, Ctrl-Z and a signal to the whole group reach them as
// they would without vr. As a result, vr must find the processes of a command itself. It follows the links from parent
// to child, and it finds orphans by the scope id in their environment.

import { delay } from "../base/delay.ts";
import { KILL_GRACE_MS } from "../base/limits.ts";
import { WINDOWS } from "../base/path.ts";
import { isInMask, type SignalName } from "../terminal/signal_actions.ts";
import { listProcesses, type ProcessInfo } from "./process_table.ts";

const MAX_POLL_MS = 100;
const MAX_SUSPEND_ROUNDS = 20;
/** Where vr cannot see whether a process ignores Ctrl-C, it waits this long for the process to act on it. */
const UNKNOWN_CLEAN_UP_MS = 2000;
const SHELLS = /^(?:(?:a|ba|da|k|z)?sh|fish)$/;

/** Returns false if the process has ended, or belongs to another user. */
function sendSignal(pid: number, signal: Deno.Signal): boolean {
  try {
    Deno.kill(pid, signal);
    return true;
  } catch {
    return false;
  }
}

function describeCommand(pid: number): ProcessInfo {
  const unknown = { group: 0, session: "", name: "", environment: () => "" };
  return { pid, parent: Deno.pid, identity: String(pid), ...unknown };
}

export interface StopRequest {
  signal: "SIGINT" | "SIGTERM" | "SIGHUP" | "SIGKILL";
  /** vr forwards a signal that it got. The commands may then take as long to exit as they would without vr. */
  isForwarded?: boolean;
  /** The signal was sent to vr's whole process group. The members of the group must not get it twice. */
  reachedGroup?: boolean;
}

/** A command that vr has started. */
export interface TrackedProcess {
  pid: number;
  /** It passes SIGTERM on to its children, which must not get the signal twice. */
  forwardsSigterm?: boolean;
}

export class ProcessTree {
  readonly #knownIdentities = new Set<string>();
  #ownProcessGroup = 0;

  /** `commands` returns the commands that are still running. */
  constructor(
    readonly scopeId: string,
    readonly commands: () => TrackedProcess[],
    readonly belongsToOtherVr = false,
  ) {}

  #roots(): number[] {
    return this.commands().map(({ pid }) => pid);
  }

  #listMembers(): ProcessInfo[] {
    const table = listProcesses();
    // Without a table, vr knows only the commands that it started itself.
    if (table.length === 0) return this.#roots().map(describeCommand);
    const self = table.find(({ pid }) => pid === Deno.pid);
    this.#ownProcessGroup = self?.group ?? 0;
    const roots = new Set(this.#roots());
    const children = Map.groupBy(table, ({ parent }) => parent);
    // An orphan in a different session is a daemon. It is meant to outlive its command, so it is not a member.
    const members = new Set(
      table.filter((each) =>
        roots.has(each.pid) || this.#knownIdentities.has(each.identity) ||
        (each !== self && (this.belongsToOtherVr || each.session === self?.session) &&
          each.environment().includes(this.scopeId))
      ),
    );
    for (const member of members) {
      this.#knownIdentities.add(member.identity);
      for (const child of children.get(member.pid) ?? []) members.add(child);
    }
    return [...members];
  }

  /**
   * Whether a program that got the signal of the group is in charge of a process outside the group. It may have started
   * that process to clean up. A shell is not in charge, because it only waits.
   */
  #isLeftToParent(member: ProcessInfo, members: ProcessInfo[]): boolean {
    const parent = members.find(({ pid }) => pid === member.parent);
    if (parent?.group === this.#ownProcessGroup) return !SHELLS.test(parent.name);
    return parent !== undefined && this.#isLeftToParent(parent, members);
  }

  /** Suspends the chosen members with SIGSTOP first, so that none can fork a child that would miss the signal. */
  #signal(
    signal: StopRequest["signal"],
    isChosen: (member: ProcessInfo, members: ProcessInfo[]) => boolean = () => true,
  ): void {
    const suspended = new Map<number, ProcessInfo>();
    const forwarders = this.commands().filter(({ forwardsSigterm }) =>
      forwardsSigterm && signal === "SIGTERM"
    );
    for (let round = 0, size = -1; suspended.size !== size && round < MAX_SUSPEND_ROUNDS; round++) {
      size = suspended.size;
      const members = this.#listMembers();
      for (const member of members.filter((each) => !suspended.has(each.pid) && isChosen(each, members))) {
        sendSignal(member.pid, "SIGSTOP");
        suspended.set(member.pid, member);
      }
    }
    for (const { pid, parent } of suspended.values()) {
      if (!forwarders.some((each) => each.pid === parent)) sendSignal(pid, signal);
    }
    for (const pid of suspended.keys()) sendSignal(pid, "SIGCONT");
  }

  /** Signals the members that the signal of the group has missed. It returns those that must wait for a parent to end. */
  #signalOutsideGroup(signal: StopRequest["signal"], among?: Set<string>): Set<string> {
    const waiting = new Set<string>();
    this.#signal(signal, (member, members) => {
      if (member.group === this.#ownProcessGroup || among?.has(member.identity) === false) return false;
      if (this.#isLeftToParent(member, members)) waiting.add(member.identity);
      return !waiting.has(member.identity);
    });
    return waiting;
  }

  /**
   * Sends a signal to each command, as `kill` would without vr. A shell that only waits for its children would die of
   * the signal, so they get it in its place. Only Linux tells whether a shell has a trap.
   */
  relay(signal: SignalName, reachedGroup: boolean): void {
    const members = this.#listMembers();
    const roots = this.#roots();
    const targets = new Set(members.filter(({ pid }) => roots.includes(pid)));
    for (const { pid, name, caught, group } of targets) {
      const isPlainShell = SHELLS.test(name) && caught !== undefined && !isInMask(caught, signal);
      const children = isPlainShell ? members.filter(({ parent }) => parent === pid) : [];
      for (const child of children) targets.add(child);
      const hasIt = reachedGroup && group === this.#ownProcessGroup;
      if (children.length === 0 && !hasIt) sendSignal(pid, signal);
    }
  }

  /** Tells every member that the size of its terminal has changed. */
  announceResize(): void {
    for (const { pid } of this.#listMembers()) sendSignal(pid, "SIGWINCH");
  }

  /** Waits for the members that have lost their shell, and that handle the signal. */
  async waitForHandlersOf(signal: SignalName, isCancelled: () => boolean): Promise<void> {
    const findOrphans = () => {
      const members = this.#listMembers();
      const isOrphan = ({ parent }: ProcessInfo) =>
        parent !== Deno.pid && !members.some(({ pid }) => pid === parent);
      return members.filter((each) => isOrphan(each) && isInMask(each.caught ?? 0n, signal));
    };
    while (!isCancelled() && findOrphans().length > 0) await delay(MAX_POLL_MS);
  }

  /** Signals every member once, and waits until none is left. */
  async end(request: StopRequest): Promise<void> {
    if (WINDOWS) return await this.#endOnWindows(request);
    let waiting = new Set<string>();
    if (request.reachedGroup) waiting = this.#signalOutsideGroup(request.signal);
    else this.#signal(request.signal);
    let deadline = request.isForwarded
      ? Infinity
      : performance.now() + (request.signal === "SIGKILL" ? 0 : KILL_GRACE_MS);
    let cleanUpEnd: number | undefined;
    for (let pause = 2;; pause = Math.min(2 * pause, MAX_POLL_MS)) {
      await delay(pause);
      if (waiting.size > 0) waiting = this.#signalOutsideGroup(request.signal, waiting);
      const members = this.#listMembers();
      if (members.length === 0) return;
      if (performance.now() >= deadline) {
        this.#signal("SIGKILL");
        const hasWaitedEnough = performance.now() >= deadline + KILL_GRACE_MS;
        if (hasWaitedEnough || !members.some(({ pid }) => sendSignal(pid, "SIGCONT"))) return;
      } else if (deadline === Infinity && this.#roots().length === 0) {
        cleanUpEnd ??= performance.now() + UNKNOWN_CLEAN_UP_MS;
        // A shell makes its background jobs ignore SIGINT. Any other process may still be cleaning up.
        const mayCleanUp = ({ ignored }: ProcessInfo) =>
          ignored === undefined ? performance.now() < cleanUpEnd! : !isInMask(ignored, "SIGINT");
        if (request.signal === "SIGINT" && members.some(mayCleanUp)) continue;
        if (request.signal === "SIGINT") this.#signal("SIGTERM");
        deadline = performance.now() + KILL_GRACE_MS;
      }
    }
  }

  async #endOnWindows({ signal }: StopRequest): Promise<void> {
    // The console sends Ctrl-C to all of its processes. For other signals, Windows has no graceful way to stop one.
    if (signal !== "SIGINT") {
      const { killTree } = await import("./windows_processes.ts");
      this.#roots().forEach(killTree);
    }
    while (this.#roots().length > 0) await delay(MAX_POLL_MS);
  }
}

/** Terminates the commands that a killed vr has left running, because they could still be writing files. */
export async function terminateOrphans(scopeId: string): Promise<void> {
  await new ProcessTree(scopeId, () => [], true).end({ signal: "SIGTERM" });
}
