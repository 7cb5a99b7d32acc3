/**
 * vr as a library. It offers types for a `scripts.ts`, a way for such a file to run itself, and the three stages of a
 * run: {@linkcode load}, {@linkcode plan} and {@linkcode execute}.
 *
 * ```ts
 * import { execute, load, plan } from "vr";
 *
 * const project = await load();
 * const { code } = await execute(await plan(project, "build"));
 * ```
 *
 * The three stages never print, end the process or listen for signals. Several calls can run at once.
 *
 * @module
 */

// A script file imports this module each time that it loads, so the stages are imported only when they are called.

import { CONFIG_SLOT_KEY } from "./src/config/formats/module_host.ts";
import type { ScriptsConfiguration } from "./src/config/schema/types.ts";
import { VrError } from "./src/library/error.ts";
import type { InferredConfiguration } from "./src/library/inferred_args.ts";
import type {
  ExecuteOptions,
  ExecuteResult,
  LoadOptions,
  Plan,
  PlanOptions,
  Project,
} from "./src/library/types.ts";

export type * from "./src/config/schema/types.ts";
export type * from "./src/library/inferred_args.ts";
export type * from "./src/library/types.ts";
export { VrError };

/** vr's modules use `Deno` as soon as they are imported. */
function requireDeno(): void {
  if (typeof Deno !== "undefined") return;
  const hint = "start the program with `deno run -A`, or call the `vr` command from it";
  throw new VrError([{
    severity: "error",
    message: "vr's library needs Deno, and does not run on Node",
    hint,
  }]);
}

function importStages(): Promise<typeof import("./src/library/stages.ts")> {
  requireDeno();
  return import("./src/library/stages.ts");
}

/**
 * Gives a configuration its type, for completion in an editor. It returns what it is given. A function's `args` get
 * their types from the script's declaration.
 *
 * ```ts
 * import { defineConfig } from "vr";
 *
 * export default defineConfig({
 *   scripts: {
 *     double: { args: [{ n: { type: "int" } }], cmd: ({ args }) => console.log(2 * args.n) },
 *   },
 * });
 * ```
 */
export function defineConfig<const Declarations>(
  config: InferredConfiguration<Declarations>,
): ScriptsConfiguration;
/** Accepts a configuration that already has its type. */
export function defineConfig(config: ScriptsConfiguration): ScriptsConfiguration;
export function defineConfig(config: unknown): unknown {
  return config;
}

/**
 * Makes the file that Deno was started with a task file. `deno run -A tasks.ts build` then does what `vr build` would,
 * with no vr installed. It ends the process with vr's exit code.
 *
 * Make it the last statement of the file. vr imports the file again for each function script. There this call only
 * passes the configuration to vr, and returns.
 *
 * ```ts
 * import { run } from "vr";
 *
 * await run({ scripts: { hello: () => console.log("Hello") } }, ["hello"]);
 * ```
 *
 * @param args The command line. By default, it is the one that Deno was given.
 */
export async function run(config: ScriptsConfiguration, args?: string[]): Promise<void> {
  requireDeno();
  const configSlot: { config?: unknown } | undefined = Reflect.get(globalThis, Symbol.for(CONFIG_SLOT_KEY));
  if (configSlot) {
    configSlot.config = config;
    return;
  }
  const { runTaskFile } = await import("./src/cli/task_file.ts");
  await runTaskFile(config, args ?? Deno.args);
}

/**
 * Finds a script file as `vr` does, and reads it with its imports. A file that is a module runs in another process.
 *
 * ```ts
 * import { load } from "vr";
 *
 * const project = await load({ cwd: "." });
 * console.log(project.scripts.map((script) => script.name));
 * ```
 *
 * @throws {VrError} If there is no script file, or it has a mistake that concerns all of its scripts.
 */
export async function load(options: LoadOptions = {}): Promise<Project> {
  return await (await importStages()).load(options);
}

/**
 * Works out all that a run of the named scripts will do. It runs no script, but it does run the `eval` commands of the
 * variables that they use.
 *
 * ```ts
 * import { load, plan } from "vr";
 *
 * const planned = await plan(await load(), "build", { args: ["--minify"] });
 * console.log(planned.scripts.flatMap((script) => script.commands));
 * ```
 *
 * @throws {VrError} If a name or an argument is wrong, or a script in the plan has a mistake.
 */
export async function plan(
  project: Project,
  names: string | readonly string[],
  options: PlanOptions = {},
): Promise<Plan> {
  return await (await importStages()).plan(project, names, options);
}

/**
 * Runs a plan. A script that fails is part of the result, and is no exception. Commands get no input, and their output
 * goes only to `onEvent`.
 *
 * ```ts
 * import { execute, load, plan } from "vr";
 *
 * const { code, scripts } = await execute(await plan(await load(), "build"), {
 *   signal: AbortSignal.timeout(60_000),
 *   onEvent: (event) => event.type === "output" && console.log(event.text),
 * });
 * ```
 *
 * @throws {VrError} If an option is wrong.
 */
export async function execute(planned: Plan, options: ExecuteOptions = {}): Promise<ExecuteResult> {
  return await (await importStages()).execute(planned, options);
}
