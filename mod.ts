/**
 * Types for a `scripts.ts`, and the means for one to run itself.
 *
 * @module
 */

import { HANDOVER } from "./src/config/formats/module_host.ts";
import type { ScriptsConfiguration } from "./src/config/schema/types.ts";

export type * from "./src/config/schema/types.ts";

/**
 * Gives a configuration its type, for completion in an editor. It returns what it is given.
 *
 * ```ts
 * import { defineConfig } from "vr";
 *
 * export default defineConfig({
 *   scripts: {
 *     greet: { args: ["name"], cmd: ({ args }) => console.log(`Hello, ${args.name}`) },
 *   },
 * });
 * ```
 */
export function defineConfig(config: ScriptsConfiguration): ScriptsConfiguration {
  return config;
}

/**
 * Makes the file that Deno was started with a task file: `deno run -A tasks.ts build` then does what `vr build`
 * would, with no vr installed. It ends the process with vr's exit code.
 *
 * Make it the file's last statement: the file is imported again for each function script, and there this call only
 * hands the configuration over, and returns.
 *
 * ```ts
 * import { run } from "vr";
 *
 * await run({ scripts: { hello: () => console.log("Hello") } }, ["hello"]);
 * ```
 *
 * @param args The command line. By default, the one that Deno was given.
 */
export async function run(config: ScriptsConfiguration, args: string[] = Deno.args): Promise<void> {
  const handover: { config?: unknown } | undefined = Reflect.get(globalThis, Symbol.for(HANDOVER));
  if (handover) return void (handover.config = config);
  const { runTaskFile } = await import("./src/cli/task_file.ts");
  Deno.exit(await runTaskFile(config, args));
}
