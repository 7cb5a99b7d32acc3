import { SIGNAL_NUMBERS, type SignalName } from "../terminal/signal_actions.ts";
import { Scope } from "./scope.ts";

/** Owns all the processes that one call of vr has started. This class does not listen for signals. */
export class Session {
  readonly scope = new Scope();
  /** If the session was stopped from outside, this is 128 plus the number of the first signal. */
  exitCode?: number;

  /** The number of commands that have vr's own stdin. */
  keyboardUsers = 0;
  onKeyboardChange?: () => void;
  /** Gives the terminal the mode that it had at the start. */
  restoreTerminal?: () => void;
  /** The number of pipes and pseudo-terminals that a background process keeps open after its command has ended. */
  openOutputs = 0;

  /** Counts a command among the `keyboardUsers`, until the result is disposed. */
  useKeyboard(): Disposable {
    const add = (count: number) => {
      this.keyboardUsers += count;
      this.onKeyboardChange?.();
    };
    add(1);
    return { [Symbol.dispose]: () => add(-1) };
  }

  /** Until the result is disposed, Ctrl-C does not stop the session. */
  leaveCtrlCToCommand?(): Disposable;

  beforeSpawn?(): void;

  /** Resolves when vr knows of any signal that ended the command. */
  afterExit?(scope: Scope, signal: Deno.Signal | null): Promise<void>;

  /** Stops every process with SIGTERM, and sets the exit code that `signal` would give. */
  stop(signal: SignalName): void {
    this.cancel(128 + SIGNAL_NUMBERS[signal]);
  }

  /** Stops every process with SIGTERM. */
  cancel(exitCode = 1): void {
    this.exitCode ??= exitCode;
    this.scope.stop();
  }

  async close(): Promise<void> {
    await this.scope.terminated;
  }

  /** Runs `action`, and waits until the processes of a stopped session are gone. */
  async run<T>(action: () => Promise<T>): Promise<T> {
    try {
      return await action();
    } catch (thrown) {
      this.scope.stop();
      throw thrown;
    } finally {
      await this.close();
    }
  }
}
