// Does for `saved_launch.sh` what a run in Deno does itself: it passes a signal on, or reports a failure.

import { listProcesses } from "../../run/process_table.ts";
import { ProcessTree } from "../../run/process_tree.ts";
import { forwardSignal, isRelayed, RELAYED_SIGNALS, type StopSignal } from "../../run/signals.ts";
import { SIGNAL_NUMBERS } from "../../terminal/signal_actions.ts";
import { type FailedCommand, reportFailedCommand } from "../ui/reporter.ts";
import { reportSlowEnd } from "./run.ts";

async function reportFailure(scopeId: string, code: number, command: FailedCommand): Promise<void> {
  const signal = RELAYED_SIGNALS.find((name) => code === 128 + SIGNAL_NUMBERS[name]);
  if (signal) await new ProcessTree(scopeId, () => []).waitForHandlersOf(signal, () => false);
  reportFailedCommand(command, code);
}

/** The words are the id of the scope, and then `failed CODE FAILURE` or `SIGNAL PID REACHED-GROUP INTERRUPTS`. */
export async function handleSavedLaunchEvent(
  [scopeId = "", event = "", ...words]: string[],
): Promise<number> {
  if (event === "failed") {
    await reportFailure(scopeId, Number(words[0]), JSON.parse(words[1]!));
    return 0;
  }
  const [pid, probeCode, interruptCount = 0] = words.map(Number);
  const tree = new ProcessTree(scopeId, () => listProcesses().filter((each) => each.pid === pid));
  const signal = event as StopSignal | typeof RELAYED_SIGNALS[number];
  const reachedGroup = probeCode !== 0;
  if (isRelayed(signal)) tree.relay(signal, reachedGroup);
  else {
    const received = { signal, reachedGroup: Promise.resolve(reachedGroup), interruptCount };
    await forwardSignal(received, async (request) => await tree.end(await request), reportSlowEnd);
  }
  return 0;
}
