import { Host, mainModule, vrCommandFor } from "../base/host.ts";
import { currentFolder } from "../base/path.ts";
import { exit } from "../run/signals.ts";
import { main } from "./main.ts";

/** Runs the command line with the main module as both the script file and vr itself. */
export async function runTaskFile(config: unknown, args: string[]): Promise<never> {
  const host = new Host(true, currentFolder(), vrCommandFor(mainModule(), { isTaskFile: true }));
  return exit(await main(args, { host, running: { path: mainModule(), config } }));
}
