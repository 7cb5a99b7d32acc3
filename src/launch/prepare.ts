import type { Command } from "./command.ts";
import { buildEnvironment, buildLaunch, type Launch, type LaunchContext } from "./launch.ts";

/** Describes the process to start for any kind of command: shell text, a function or a command in a container. */
export async function prepareLaunch(command: Command, context: LaunchContext): Promise<Launch> {
  const { call, container } = command;
  if (container) {
    return await (await import("./container.ts")).launchInContainer({ ...command, container }, context);
  }
  if (!call) return buildLaunch(command, context);
  const { invokeFunction } = await import("./function.ts");
  const env = buildEnvironment(command, context);
  const variable = (name: string) => env[name] ?? command.host.variable(name);
  return buildLaunch(
    command,
    context,
    invokeFunction({ ...call, check: command.check }, variable, context.changed),
  );
}
