// Saves the mode of the real terminal before commands run, and passes a change of its size on to them.

import { stat } from "../../base/files.ts";
import { WINDOWS } from "../../base/path.ts";
import type { Session } from "../../run/session.ts";
import { saveMode } from "../../terminal/modes.ts";
import { Pty } from "../../terminal/pty.ts";
import { terminal } from "./terminal.ts";

const SHOW_CURSOR = "\x1b[?25h";
const prepared = new WeakSet<Session>();

export function prepareTerminal(session: Session): void {
  if (prepared.has(session) || WINDOWS) return;
  prepared.add(session);
  // The commands get the signal from the real terminal too, but that may be before their own has its new size.
  Deno.addSignalListener("SIGWINCH", async () => {
    if (Pty.resizeAll()) (await session.scope.processTree()).announceResize();
  });
  // The reader of a pipe may be a pager, and then the mode is its own.
  if (stat("/dev/stdout")?.isFifo) return;
  const restoreMode = saveMode();
  session.restoreTerminal = () => {
    restoreMode();
    if (session.keyboardUsers > 0 && terminal.isTerminal("out")) terminal.print("out", SHOW_CURSOR);
  };
}
