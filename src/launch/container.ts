// A command in a container, through docker or podman.

import { fail } from "../base/errors.ts";
import { which } from "../base/files.ts";
import { GRACE_MS } from "../base/limits.ts";
import { isAbsolute, isInside, relative, resolve, WINDOWS } from "../base/path.ts";
import { captureAsync } from "../base/program.ts";
import { homeFolder } from "../base/user_folders.ts";
import type { Command, Container } from "./command.ts";
import { checkResult, type Engine, findEngine, obtainImageId } from "./container_engine.ts";
import { buildEnvironment, finalText, type Launch, type LaunchContext } from "./launch.ts";
import { scriptFile, suffixFor } from "./shell_invocation.ts";

/** Variables that would steer the engine itself if they were set in its environment. */
const ENGINE_VARIABLE =
  /^(?:PATH|HOME|USER|TMPDIR|(?:XDG|DOCKER|CONTAINERS?|PODMAN|REGISTRY|STORAGE|LD|SSH|SSL|DBUS)_.*|GO[A-Z]+|\w+_PROXY)$/i;

interface Layout {
  volumes: string[];
  /** The host's folder that is the root, and where it is inside. */
  root: [outside: string, inside: string];
  /** Absent for the image's own. */
  start?: string;
}

function layoutOf({ container, cwd, root: own }: Command & { container: Container }): Layout {
  const within = (folder: string, path: string) => path === folder || isInside(folder, path);
  const root = within(container.root, cwd) || !within(own, cwd) ? container.root : own;
  const mounts = container.volumes.map((volume) => {
    const [, source = "", target = "", options = ""] =
      /^((?:[A-Za-z]:[\\/])?[^:]*):([^:]+)(:.*)?$/s.exec(volume) ??
        fail(`the volume "${volume}" is not SOURCE:TARGET`);
    // A bare word is a named volume, as in Compose.
    const isPath = /^[.~]|[\\/]/.test(source);
    return {
      source: isPath ? resolve(container.root, source.replace(/^~(?=\/|$)/, homeFolder() ?? "~")) : source,
      target,
      options,
    };
  });
  const { workdir, keepsImageFolder } = container;
  const given = mounts.find(({ source }) => source === root)?.target;
  const isFree = workdir && isAbsolute(workdir) && workdir !== "/" && !keepsImageFolder &&
    !mounts.some(({ target }) => within(target, workdir));
  const inside = given ?? (isFree ? workdir : WINDOWS ? "/work" : root);
  if (!given) mounts.unshift({ source: root, target: inside, options: "" });
  return {
    volumes: mounts.map(({ source, target, options }) => `${source}:${target}${options}`),
    root: [root, inside],
    start: workdir ? resolve(inside, workdir) : keepsImageFolder ? undefined : inside,
  };
}

function userFlags({ asRoot }: Container, { isPodman }: Engine): string[] {
  if (WINDOWS) return [];
  if (asRoot) return ["--user=0:0"];
  // Rootless podman maps the host's user to root, unless told to keep it.
  return [...isPodman && Deno.uid() !== 0 ? ["--userns=keep-id"] : [], `--user=${Deno.uid()}:${Deno.gid()}`];
}

/** Without an init, the shell is process 1 and deaf to signals. podman's is a package of its own. */
function hasInit({ isPodman }: Engine): boolean {
  return !isPodman || Deno.build.os !== "linux" ||
    Boolean(which("catatonit", "/usr/bin:/usr/libexec/podman:/usr/lib/podman"));
}

async function startFolder(
  command: Command,
  layout: Layout,
  { engine, image }: { engine: Engine; image: string },
): Promise<string | undefined> {
  const [outside, inside] = layout.root;
  // podman makes the image's own folder if it is missing, but not one that it is given.
  if (!layout.start && command.cwd === outside) return undefined;
  if (command.cwdIsFixed) {
    return isInside(outside, `${command.cwd}/.`)
      ? resolve(inside, relative(outside, command.cwd))
      : command.cwd;
  }
  const inspect = [engine.program, "image", "inspect", "--format", "{{.Config.WorkingDir}}", image];
  return resolve(
    layout.start ?? (checkResult(await captureAsync(inspect), "inspect the image") || "/"),
    relative(outside, command.cwd),
  );
}

export async function launchInContainer(
  command: Command & { container: Container },
  context: LaunchContext,
): Promise<Launch> {
  const { container, shell } = command;
  const { VR_SCOPE = "", ...own } = context.env;
  const image = await obtainImageId(container, context.cache, { VR_SCOPE });
  const engine = findEngine(context.cache);
  const { program } = engine;
  const layout = layoutOf(command);
  const [outside, inside] = layout.root;
  const folder = await startFolder(command, layout, { engine, image });
  const translated = Object.fromEntries(
    Object.entries(own).map(([name, value]) => [name, value.replaceAll(outside, inside)]),
  );
  const VR_RUNNER = [container.name, container.id, inside].join("\n");
  const variables = Object.entries(
    buildEnvironment(command, { ...context, env: { ...translated, VR_RUNNER } }),
  );
  const { steering = [], harmless = [] } = Object.groupBy(
    variables,
    ([name]) => ENGINE_VARIABLE.test(name) ? "steering" : "harmless",
  );
  for (const [name, value] of steering) {
    if (/[\r\n]/.test(value)) fail(`${name} cannot hold a line break in a container`);
  }

  // The command and the values go by file and by name, since anyone on the machine can read an argv.
  const script = scriptFile(finalText(command, context), suffixFor(shell));
  const envFile = scriptFile(steering.map((entry) => `${entry.join("=")}\n`).join(""));
  const target = `/.vr-command${suffixFor(shell)}`;
  const name = `vr-${Deno.pid}-${crypto.randomUUID().slice(0, 8)}`;
  const flags = [
    ...["--rm", "--interactive", `--name=${name}`, `--env-file=${envFile.path}`],
    ...folder ? [`--workdir=${folder}`] : [],
    ...context.hasTerminal ? ["--tty"] : [],
    ...hasInit(engine) ? ["--init"] : [],
    ...userFlags(container, engine),
    ...[...layout.volumes, `${script.path}:${target}:ro`].map((volume) => `--volume=${volume}`),
    ...container.ports.map((port) =>
      `--publish=${port.includes(":") ? port : `${port.split("/")[0]}:${port}`}`
    ),
    ...harmless.map(([variable]) => `--env=${variable}`),
    `--entrypoint=${shell.program}`,
  ];
  // podman would first ask politely, and wait ten seconds.
  const remove = () =>
    captureAsync([program, "rm", "--force", ...engine.isPodman ? ["--time=0"] : [], name], {
      detached: true,
    });
  let timer: ReturnType<typeof setTimeout> | undefined;
  return {
    program,
    args: [
      "run",
      ...flags,
      image,
      ...(shell.args ?? []).filter((flag) => flag !== "-c"),
      target,
      ...command.params,
    ],
    env: { ...Object.fromEntries(harmless), VR_SCOPE },
    cwd: outside,
    onStop: () => void (timer = setTimeout(remove, GRACE_MS)),
    async cleanUp(succeeded) {
      clearTimeout(timer);
      // A client that was killed leaves its container running.
      if (!succeeded) await remove();
      script.cleanUp();
      envFile.cleanUp();
    },
  };
}
