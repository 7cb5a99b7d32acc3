// Asks the questions of `confirm`.

import { fail } from "../../base/errors.ts";
import { unlessFailing } from "../../base/files.ts";
import { WINDOWS } from "../../base/path.ts";
import type { Plan } from "../../plan/plan.ts";
import type { Session } from "../../run/session.ts";
import { log } from "./log.ts";
import { paint, terminal } from "./terminal.ts";

/** Under `--watch`, vr asks each question only once. */
const confirmed = new Set<string>();

/** The answer does not come from stdin, because that may hold data for a command, or git's input for a hook. */
function openKeyboard(): Deno.FsFile | undefined {
  if (!terminal.isTerminal("err")) return undefined;
  return unlessFailing(() => Deno.openSync(WINDOWS ? "CONIN$" : "/dev/tty"));
}

/** Returns whether the user has said yes to every question of the plan. */
export async function confirmPlan({ tasks, secrets }: Plan, { scope }: Session): Promise<boolean> {
  if (/^(?:true|1)$/.test(Deno.env.get("VR_YES") ?? "")) return true;
  for (const { question, label } of tasks) {
    if (!question || confirmed.has(question)) continue;
    const shown = secrets.hide(question);
    using keyboard = openKeyboard() ??
      fail(`${label} asks "${shown}", and there is no terminal to answer on`, {
        hint: "put --yes before the script's name, or set VR_YES=true",
      });
    terminal.print("err", `${paint("bold", shown)} [y/N] `);
    const bytes = new Uint8Array(4096);
    const count = await Promise.race([keyboard.read(bytes), scope.stopped]);
    if (!count) terminal.print("err", "\n");
    if (!/^y(?:es)?$/i.test(new TextDecoder().decode(bytes.subarray(0, count ?? 0)).trim())) {
      log("error", "nothing was run");
      return false;
    }
    confirmed.add(question);
  }
  return true;
}
