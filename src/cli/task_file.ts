import { mainModule, runAsTaskFile } from "../launch/shims.ts";
import { main } from "./main.ts";

export function runTaskFile(config: unknown, args: string[]): Promise<number> {
  runAsTaskFile();
  return main(args, { running: { path: mainModule(), config } });
}
