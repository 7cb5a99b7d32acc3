// Launches a command in a container, through docker or podman.

import { fail } from "../base/errors.ts";
import { which } from "../base/files.ts";
import { KILL_GRACE_MS } from "../base/limits.ts";
import { isAbsolute, isAtOrInside, isInside, relative, resolve, WINDOWS } from "../base/path.ts";
import { captureAsync } from "../base/program.ts";
import type { Command, Container } from "./command.ts";
import { checkResult, type Engine, findEngine, obtainImageId } from "./container_engine.ts";
import {
  computeMountLayout,
  createVolumeFor,
  formatMount,
  makeMissingFolders,
  type Mount,
  type MountLayout,
} from "./container_mounts.ts";
import {
  buildEnvironment,
  buildFinalText,
  type Launch,
  type LaunchCache,
  type LaunchContext,
} from "./launch.ts";
import { suffixFor, writeTempFile } from "./shell_invocation.ts";

/** These variables would change the behaviour of the engine itself if they were set in its environment. */
const ENGINE_VARIABLE =
  /^(?:PATH|HOME|USER|TMPDIR|(?:XDG|DOCKER|CONTAINERS?|PODMAN|REGISTRY|STORAGE|LD|SSH|SSL|DBUS)_.*|GO[A-Z]+|\w+_PROXY)$/i;

const ROOT = "0:0";
const SPARE_HOME = "/.vr-home";
/** A user that the image does not know has `/` as its home, and tools such as npm cannot write there. */
const USE_SPARE_HOME = `[ -w "\${HOME-}" ] || export HOME=${SPARE_HOME}; `;

/** Returns the user and the group that commands run as. Files that they write then belong to the host's user. */
function chooseUser({ asRoot }: Container, { mapsUserToRoot }: Engine): string | undefined {
  if (WINDOWS) return undefined;
  return asRoot || mapsUserToRoot ? ROOT : `${Deno.uid()}:${Deno.gid()}`;
}

function userFlags(user: string | undefined, { isPodman }: Engine): string[] {
  // Rootless podman maps the host's user to root, unless told to keep it.
  return user ? [...isPodman && !user.startsWith("0:") ? ["--userns=keep-id"] : [], `--user=${user}`] : [];
}

/** Returns the mounts, after it has made sure that `user` can write to the new ones. */
async function prepareMounts(
  layout: MountLayout,
  user: string | undefined,
  { engine, image, cache }: { engine: Engine; image: string; cache: LaunchCache },
): Promise<Mount[]> {
  makeMissingFolders(layout);
  if (!user || user.startsWith("0:") || engine.isPodman) return layout.mounts;
  const mounts: Mount[] = [];
  for (const mount of layout.mounts) {
    const isVolume = !isAbsolute(mount.source);
    if (isVolume) {
      await cache.get(["volume", mount.source], () => createVolumeFor(user, mount, { ...engine, image }));
    }
    // While a volume is empty, Docker would give it the owner of the image's folder again.
    const addsNoCopy = isVolume && !mount.options.includes("nocopy");
    mounts.push(addsNoCopy ? { ...mount, options: [...mount.options, "nocopy"] } : mount);
  }
  return mounts;
}

/**
 * Without an init process, the shell is process 1 and ignores signals. podman's init is a separate package, which may
 * not be installed.
 */
function hasInit({ isPodman }: Engine): boolean {
  return !isPodman || Deno.build.os !== "linux" ||
    Boolean(which("catatonit", "/usr/bin:/usr/libexec/podman:/usr/lib/podman"));
}

async function findStartFolder(
  command: Command,
  layout: MountLayout,
  { engine, image }: { engine: Engine; image: string },
): Promise<string | undefined> {
  const [hostRoot, containerRoot] = layout.root;
  // podman creates the image's own working directory if it is missing, but not a folder that is given with `--workdir`.
  if (!layout.start && command.cwd === hostRoot) return undefined;
  if (command.cwdIsFixed) {
    return isInside(hostRoot, `${command.cwd}/.`)
      ? resolve(containerRoot, relative(hostRoot, command.cwd))
      : command.cwd;
  }
  const inspect = [engine.program, "image", "inspect", "--format", "{{.Config.WorkingDir}}", image];
  const start = layout.start ?? (checkResult(await captureAsync(inspect), "inspect the image") || "/");
  return resolve(start, relative(hostRoot, command.cwd));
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
  const layout = computeMountLayout(command);
  const [hostRoot, containerRoot] = layout.root;
  const folder = await findStartFolder(command, layout, { engine, image });
  const translated = Object.fromEntries(
    Object.entries(own).map(([name, value]) => [name, value.replaceAll(hostRoot, containerRoot)]),
  );
  const VR_RUNNER = [container.name, container.id, containerRoot].join("\n");
  const env = buildEnvironment(command, { ...context, env: { ...translated, VR_RUNNER } });
  const { engineVariables = [], otherVariables = [] } = Object.groupBy(
    Object.entries(env),
    ([name]) => ENGINE_VARIABLE.test(name) ? "engineVariables" : "otherVariables",
  );
  for (const [name, value] of engineVariables) {
    if (/[\r\n]/.test(value)) fail(`${name} cannot hold a line break in a container`);
  }
  const user = chooseUser(container, engine);
  const mounts = await prepareMounts(layout, user, { engine, image, cache: context.cache });
  const needsHome = user?.startsWith("0:") === false && shell.dialect === "sh" && !shell.isInterpreter &&
    env.HOME === undefined;

  // Anyone on the machine can read the arguments of a process. So the command is passed in a file, and each variable is
  // passed in a file or only by its name.
  const text = (needsHome ? USE_SPARE_HOME : "") + buildFinalText(command, context);
  const script = writeTempFile(text, suffixFor(shell));
  const envFile = writeTempFile(engineVariables.map((entry) => `${entry.join("=")}\n`).join(""));
  const target = `/.vr-command${suffixFor(shell)}`;
  const name = `vr-${Deno.pid}-${crypto.randomUUID().slice(0, 8)}`;
  const flags = [
    ...["--rm", "--interactive", `--name=${name}`, `--env-file=${envFile.path}`],
    ...folder ? [`--workdir=${folder}`] : [],
    ...context.hasTerminal ? ["--tty"] : [],
    ...hasInit(engine) ? ["--init"] : [],
    ...userFlags(user, engine),
    ...needsHome ? [`--tmpfs=${SPARE_HOME}:exec,mode=1777`] : [],
    ...mounts.map((mount) =>
      formatMount(mount, engine, isAbsolute(mount.source) && isAtOrInside(hostRoot, mount.source))
    ),
    formatMount({ source: script.path, target, options: ["ro"] }, engine, true),
    ...container.ports.map((port) =>
      `--publish=${port.includes(":") ? port : `${port.split("/")[0]}:${port}`}`
    ),
    ...otherVariables.map(([variable]) => `--env=${variable}`),
    `--entrypoint=${shell.program}`,
  ];
  // Without `--time=0`, podman would first ask the container to stop, and wait ten seconds.
  const removal = [program, "rm", "--force", ...engine.isPodman ? ["--time=0"] : [], name];
  const remove = () => captureAsync(removal, { detached: true });
  const shellFlags = (shell.args ?? []).filter((flag) => flag !== "-c");
  let timer: ReturnType<typeof setTimeout> | undefined;
  return {
    program,
    args: ["run", ...flags, image, ...shellFlags, target, ...command.params],
    env: { ...Object.fromEntries(otherVariables), VR_SCOPE },
    cwd: hostRoot,
    onStop() {
      timer = setTimeout(remove, KILL_GRACE_MS);
    },
    async cleanUp(succeeded) {
      clearTimeout(timer);
      // A client that was killed leaves its container running.
      if (!succeeded) await remove();
      script.cleanUp();
      envFile.cleanUp();
    },
  };
}
