// Reads the keys of `--watch` between runs, while no script has the keyboard.

import type { Session } from "../../run/session.ts";
import { canReadKeys, readKeys } from "../../terminal/keys.ts";
import { terminal } from "./terminal.ts";

export function hasWatchKeys({ keyboardUsers }: Session): boolean {
  return keyboardUsers === 0 && terminal.isTerminal("out") && canReadKeys();
}

export function listenToWatchKeys(session: Session, runAgain: () => void): Disposable {
  let keys: Disposable | undefined;
  const onKeys = (bytes: Uint8Array) => {
    // A longer input is pasted text, or an arrow key.
    const key = new TextDecoder().decode(bytes).trim();
    if (key === "q") session.cancel(0);
    else if (key === "r") runAgain();
  };
  const update = () => {
    keys?.[Symbol.dispose]();
    keys = hasWatchKeys(session) ? readKeys(onKeys, { keepsSignals: true }) : undefined;
  };
  session.onKeyboardChange = update;
  update();
  return {
    [Symbol.dispose]() {
      session.onKeyboardChange = undefined;
      keys?.[Symbol.dispose]();
    },
  };
}
