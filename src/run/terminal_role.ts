// Decides who gets the terminal: its keys, Ctrl-C and the screen.

import { stat } from "../base/files.ts";

/** A script that runs as a step starts with the role of its caller. */
export interface TerminalRole {
  /** `own steps` is for the members of a `pll`, in a script that runs alone. */
  sharesWith: "nobody" | "own steps" | "other scripts";
  inService?: boolean;
  isInteractive?: boolean;
  /** A service that is running has vr's stdin. */
  isKeyboardTaken?: boolean;
  /** Ctrl-C is only for the run's interactive script, so a command without the keyboard leaves vr's process group. */
  isShielded?: boolean;
}

/** An `open` stdin is a pipe that never ends. */
export type Stdin = "inherit" | "null" | "open";

export function inParallel(role: TerminalRole): TerminalRole {
  return role.sharesWith === "nobody" ? { ...role, sharesWith: "own steps" } : role;
}

export function inBackground(role: TerminalRole): TerminalRole {
  return { ...role, sharesWith: "other scripts", isInteractive: false };
}

/** Whether the commands get Ctrl-C and vr's own streams. An interactive service gets only the keys. */
export function ownsTerminal({ isInteractive, inService }: TerminalRole): boolean {
  return Boolean(isInteractive && !inService);
}

export function chooseStdin(role: TerminalRole, { isCleanUp = false, isCaptured = false }): Stdin {
  // Concurrent scripts do not inherit stdin, because each would get a random part of the input.
  const hasKeyboard = role.isInteractive || (role.sharesWith !== "other scripts" && !role.isKeyboardTaken);
  const inherits = hasKeyboard && !isCaptured;
  if (!role.inService || isCleanUp) return inherits ? "inherit" : "null";
  // Many watchers exit when their stdin ends, and `/dev/null` ends at once.
  return inherits && (Deno.stdin.isTerminal() || !stat("/dev/stdin")?.isCharDevice) ? "inherit" : "open";
}

export function needsLabels({ sharesWith }: TerminalRole, isTerminal: boolean): boolean {
  return sharesWith === "other scripts" || (sharesWith === "own steps" && isTerminal);
}
