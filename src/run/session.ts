import { Scope } from "./scope.ts";

export const SIGNAL_NUMBERS = { SIGHUP: 1, SIGINT: 2, SIGPIPE: 13, SIGTERM: 15 } as const;

/** A session owns all the processes that one call of vr has started. This class does not listen for signals. */
export class Session {
  readonly scope = new Scope();
  /** If the session was stopped from outside, this is 128 plus the number of the first signal. */
  exitCode?: number;

  /** This is called before each command starts. */
  beforeSpawn(): void {}

  /** This is called after each command ends. The result resolves when vr knows of any signal that ended the command. */
  afterExit(): Promise<unknown> | undefined {
    return undefined;
  }

  /** Stops every process with SIGTERM, and sets the exit code that `signal` would give. */
  stop(signal: keyof typeof SIGNAL_NUMBERS): void {
    this.exitCode ??= 128 + SIGNAL_NUMBERS[signal];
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
