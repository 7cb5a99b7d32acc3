import { removeQuietly } from "../base/files.ts";
import { toFileUrl } from "../base/path.ts";
import {
  type Call,
  callFunction,
  CONFIG_SLOT_KEY,
  FALSE_EXIT_CODE,
  programUrl,
} from "../config/formats/module_host.ts";
import type { Command, FunctionCall } from "./command.ts";
import { VARIABLE_REFERENCE } from "../deno/command_builder.ts";
import { renderText } from "../shell/placeholders.ts";
import type { ProgramCall } from "./shell_invocation.ts";

const MAX_INLINE_LENGTH = 20_000;

/**
 * Builds the Deno command line that calls a function. The generated program uses only static imports, so they need no
 * permission.
 */
export function invokeFunction(
  call: FunctionCall & Pick<Command, "check">,
  variable: (name: string) => string | undefined,
  changed: string[] = [],
): ProgramCall {
  const request: Call = {
    route: call.route,
    context: { args: call.args, match: call.match, changed: call.check === "if" ? undefined : changed },
    falseCode: call.check && FALSE_EXIT_CODE,
  };
  const data = `export default JSON.parse(${JSON.stringify(JSON.stringify(request))});
globalThis[Symbol.for(${JSON.stringify(CONFIG_SLOT_KEY)})] = {};`;
  const file = data.length > MAX_INLINE_LENGTH
    ? Deno.makeTempFileSync({ prefix: "vr-", suffix: ".mjs" })
    : undefined;
  if (file) Deno.writeTextFileSync(file, data);
  const program = `import request from ${JSON.stringify(file ? toFileUrl(file) : programUrl(data))};
import * as module from ${JSON.stringify(toFileUrl(call.file))};
await (${callFunction})(module, request, ${JSON.stringify(CONFIG_SLOT_KEY)});`;
  const expand = (text: string) =>
    text.replace(VARIABLE_REFERENCE, (_, bracedName, bareName) => variable(bracedName ?? bareName) ?? "");
  const flags = call.flags.map(({ name, value }) =>
    value === undefined
      ? `--${name}`
      : `--${name}=${renderText(value, ({ words = [] }) => words.join(" "), expand)}`
  );
  return {
    program: Deno.execPath(),
    args: ["run", ...flags, ...call.extra, programUrl(program)],
    cleanUp: () => file ? removeQuietly(file) : undefined,
  };
}
