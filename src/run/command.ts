// Runs one command: it connects the streams, starts the process, and tidies the terminal afterwards.

import type { Command } from "../launch/command.ts";
import type { Launch, LaunchContext } from "../launch/launch.ts";
import { prepareLaunch } from "../launch/prepare.ts";
import type { Outcome } from "./events.ts";
import { type ProcessContext, runProcess } from "./process.ts";
import { connectStreams, type StreamContext, type Streams } from "./streams.ts";
import { ownsTerminal } from "./terminal_role.ts";

export interface CommandContext extends StreamContext, ProcessContext {
  launchContext: LaunchContext;
  /** Puts another program around each command. */
  wrapLaunch?(launch: Launch, command: Command): Launch;
}

const CTRL_C = 3;
const INTERRUPT_EXIT_CODE = 130;

async function adaptToTerminal(launch: Launch, { ptys }: Streams, context: CommandContext): Promise<Launch> {
  const { role } = context;
  const hasPty = Boolean(ptys.in ?? ptys.out ?? ptys.err);
  if (!hasPty && !ownsTerminal(role)) return launch;
  const { withInterruptTrap, withoutPager, withTerminals } = await import("../launch/terminal_launch.ts");
  const own = ownsTerminal(role) ? withInterruptTrap(launch) : launch;
  if (!hasPty) return own;
  const paths = { in: ptys.in?.path, out: ptys.out?.path, err: ptys.err?.path };
  const isPassedOn = role.sharesWith === "nobody" && !context.output.prefixOf("out", context);
  return withTerminals(isPassedOn ? own : withoutPager(own), paths);
}

/** With a terminal, the engine sends Ctrl-C only to the container. vr passes the keys on itself, so that it sees them. */
async function relayKeys(streams: Streams, onCtrlC: () => void): Promise<Disposable | undefined> {
  const { Pty } = await import("../terminal/pty.ts");
  const { canReadKeys, readKeys } = await import("../terminal/keys.ts");
  const pty = canReadKeys() ? Pty.open() : undefined;
  if (!pty) return undefined;
  streams.ptys.in = pty;
  const resources = new DisposableStack();
  resources.defer(() => pty.close());
  resources.use(readKeys((bytes) => {
    if (bytes.includes(CTRL_C)) onCtrlC();
    pty.type(bytes);
  }, { keepsSignals: false }));
  return resources;
}

/** Returns the exit code, or nothing if the command was stopped before it started. */
async function launchAndWait(
  command: Command,
  streams: Streams,
  context: CommandContext,
): Promise<number | undefined> {
  const { task, scope, session, observer, launchContext, role } = context;
  const { stdin, out, err } = streams;
  const { screen } = observer;
  const ownsCtrlC = ownsTerminal(role);
  // A container's terminal joins both streams, so it gets one only if both go to vr's.
  const hasTerminal = command.container && [stdin, out, err].every((each) => each === "inherit") &&
    screen?.isTerminal("out") && screen.isTerminal("err") && Deno.stdin.isTerminal();
  const env = { ...launchContext.env, ...scope.environment };
  const launch = await prepareLaunch(command, { ...launchContext, env, hasTerminal });
  let code: number | undefined;
  try {
    let sawCtrlC = false;
    using _keys = hasTerminal ? await relayKeys(streams, () => sawCtrlC = true) : undefined;
    using _ctrlC = ownsCtrlC ? session.leaveCtrlCToCommand?.() : undefined;
    const adapted = await adaptToTerminal(launch, streams, context);
    observer.event({ type: "command", task, command });
    if (out === "inherit" || err === "inherit") await screen?.flush();
    if (scope.isStopped) return undefined;
    if (launch.onStop) scope.stopped.then(() => code === undefined && launch.onStop!());
    code = await runProcess(
      context.wrapLaunch?.(adapted, command) ?? adapted,
      streams,
      context,
      role.isShielded && stdin !== "inherit",
    );
    if (ownsCtrlC ? code === INTERRUPT_EXIT_CODE : sawCtrlC) session.stop("SIGINT");
    return code;
  } finally {
    await launch.cleanUp?.(code === 0 && !scope.isStopped);
  }
}

export async function runCommand(command: Command, context: CommandContext): Promise<Outcome> {
  const { task, scope, session } = context;
  const streams = await connectStreams(command, context);
  using keyboard = streams.stdin === "inherit" ? session.useKeyboard() : undefined;
  let code: number | undefined;
  try {
    code = await launchAndWait(command, streams, context);
  } finally {
    if (code === undefined) { for (const pty of Object.values(streams.ptys)) pty?.close(); }
  }
  if (code === undefined) return { status: "stopped" };
  // A command that was killed had no chance to restore the mode. Another one may have set its own since.
  const wasKilled = scope.isStopped || (keyboard && code > 128);
  if (wasKilled && session.keyboardUsers === (keyboard ? 1 : 0)) session.restoreTerminal?.();
  if (scope.isStopped) return { status: "stopped", code };
  return code === 0 ? { status: "ran" } : { status: "failed", failure: { task, code, command } };
}
