// A command in a container, through docker or podman.

import { fail } from "../base/errors.ts";
import { discard, readIfThere, stat, which } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { GRACE_MS } from "../base/limits.ts";
import { isAbsolute, isInside, relative, resolve, WINDOWS } from "../base/path.ts";
import { homeFolder } from "../base/user_folders.ts";
import { capture, captureAsync, type Captured } from "../base/program.ts";
import type { Command, Container } from "./command.ts";
import {
  environmentOf,
  finalText,
  type Launch,
  type LaunchContext,
  scriptFile,
  suffixFor,
} from "./launch.ts";

/** Variables that would steer the engine itself if they were set in its environment. */
const ENGINE_VARIABLE =
  /^(?:PATH|HOME|USER|TMPDIR|(?:XDG|DOCKER|CONTAINERS?|PODMAN|REGISTRY|STORAGE|LD|SSH|SSL|DBUS)_.*|GO[A-Z]+|\w+_PROXY)$/i;

interface Engine {
  program: string;
  isPodman: boolean;
}

let engine: Engine | undefined;

function findEngine(): Engine {
  const named = Deno.env.get("VR_CONTAINER");
  const [docker, podman] = [which("docker"), which("podman")];
  // Docker's client is often installed where no daemon runs.
  const usual = () => docker && podman && capture([docker, "version"]).code !== 0 ? podman : docker ?? podman;
  const program = named ? (named.includes("/") ? stat(named) && named : which(named)) : usual();
  if (!program) {
    fail(
      named
        ? `VR_CONTAINER names ${named}, which is not installed`
        : "a container runner needs a container engine",
      {
        hint: "install Docker or Podman, or name another engine's command in VR_CONTAINER",
      },
    );
  }
  return { program, isPodman: /podman/i.test(capture([program, "--version"]).stdout) };
}

function check(result: Captured, what: string): string {
  const output = `${result.stdout}\n${result.stderr}`.trim().split("\n").slice(-30).join("\n");
  return result.code === 0 ? result.stdout.trim() : fail(`cannot ${what}:\n${output}`);
}

async function obtainImage(
  { name, root, image, build }: Container,
  env: Record<string, string>,
): Promise<string> {
  const { program } = engine ??= findEngine();
  if (!build) {
    const inspect = () => captureAsync([program, "image", "inspect", "--format", "{{.Id}}", "--", image!]);
    const present = await inspect();
    if (present.code === 0) return present.stdout.trim();
    check(
      await captureAsync([program, "pull", "--", image!], { env }),
      `pull ${image} for the runner "${name}"`,
    );
    return check(await inspect(), `inspect ${image}`);
  }
  // The engine's own cache makes an unchanged build quick, and gives the same id.
  const idFile = Deno.makeTempFileSync({ prefix: "vr-" });
  try {
    const flags = Object.entries(build.args).map(([key, value]) => `--build-arg=${key}=${value}`);
    const tag = `--tag=vr-${shortHash(JSON.stringify([root, build]))}`;
    const argv = [
      program,
      "build",
      tag,
      `--iidfile=${idFile}`,
      `--file=${resolve(root, build.dockerfile)}`,
      ...flags,
      resolve(root, build.context),
    ];
    check(
      await captureAsync(argv, { env }),
      `build the image of the runner "${name}"`,
    );
    return readIfThere(idFile)!.trim();
  } finally {
    discard(idFile);
  }
}

const images = new Map<string, Promise<string>>();

/** The id of a runner's image, which is built or pulled once in a run. `env` marks the engine's process as vr's. */
export function obtainImageId(container: Container, env: Record<string, string> = {}): Promise<string> {
  const key = JSON.stringify([container.root, container.image, container.build]);
  if (!images.has(key)) images.set(key, obtainImage(container, env));
  return images.get(key)!;
}

/** For `--watch`, where the next run must look again. */
export function forgetImages(): void {
  images.clear();
}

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

async function startFolder(command: Command, layout: Layout, image: string): Promise<string | undefined> {
  const [outside, inside] = layout.root;
  // podman makes the image's own folder if it is missing, but not one that it is given.
  if (!layout.start && command.cwd === outside) return undefined;
  if (command.cwdIsFixed) {
    return isInside(outside, `${command.cwd}/.`)
      ? resolve(inside, relative(outside, command.cwd))
      : command.cwd;
  }
  const inspect = [engine!.program, "image", "inspect", "--format", "{{.Config.WorkingDir}}", image];
  return resolve(
    layout.start ?? (check(await captureAsync(inspect), "inspect the image") || "/"),
    relative(outside, command.cwd),
  );
}

export async function launchInContainer(
  command: Command & { container: Container },
  context: LaunchContext,
): Promise<Launch> {
  const { container, shell } = command;
  const { VR_SCOPE = "", ...own } = context.env;
  const image = await obtainImageId(container, { VR_SCOPE });
  const { program } = engine!;
  const layout = layoutOf(command);
  const [outside, inside] = layout.root;
  const folder = await startFolder(command, layout, image);
  const translated = Object.fromEntries(
    Object.entries(own).map(([name, value]) => [name, value.replaceAll(outside, inside)]),
  );
  const VR_RUNNER = [container.name, container.id, inside].join("\n");
  const variables = Object.entries(environmentOf(command, { ...context, env: { ...translated, VR_RUNNER } }));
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
    ...hasInit(engine!) ? ["--init"] : [],
    ...userFlags(container, engine!),
    ...[...layout.volumes, `${script.path}:${target}:ro`].map((volume) => `--volume=${volume}`),
    ...container.ports.map((port) =>
      `--publish=${port.includes(":") ? port : `${port.split("/")[0]}:${port}`}`
    ),
    ...harmless.map(([variable]) => `--env=${variable}`),
    `--entrypoint=${shell.program}`,
  ];
  // podman would first ask politely, and wait ten seconds.
  const remove = () =>
    captureAsync([program, "rm", "--force", ...engine!.isPodman ? ["--time=0"] : [], name], {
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
