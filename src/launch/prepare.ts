import type { Command } from "./command.ts";
import { environmentOf, type Launch, type LaunchContext, launchOf } from "./launch.ts";

/** Every kind of work becomes a process here. */
export async function prepare(command: Command, context: LaunchContext): Promise<Launch> {
  const { call, container } = command;
  if (container) {
    return await (await import("./container.ts")).launchInContainer({ ...command, container }, context);
  }
  if (!call) return launchOf(command, context);
  const { invokeFunction } = await import("./function.ts");
  return launchOf(command, context, invokeFunction(call, environmentOf(command, context), context.changed));
}
