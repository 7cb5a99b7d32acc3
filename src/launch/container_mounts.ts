// Works out what a container mounts, and makes those places usable for the host's user.

import { fail } from "../base/errors.ts";
import { lstat, stat, unlessFailing } from "../base/files.ts";
import { isAbsolute, isAtOrInside, isInside, relative, resolve, WINDOWS } from "../base/path.ts";
import { captureAsync } from "../base/program.ts";
import { homeFolder } from "../base/user_folders.ts";
import type { Command, Container } from "./command.ts";
import type { Engine } from "./container_engine.ts";

export interface Mount {
  /** An absolute path of the host, or the name of a volume. */
  source: string;
  target: string;
  options: string[];
}

export interface MountLayout {
  mounts: Mount[];
  /** The path of the root on the host, and its path in the container. */
  root: [hostRoot: string, containerRoot: string];
  /** The folder where commands start. If it is absent, they start in the image's working directory. */
  start?: string;
}

export function computeMountLayout(
  { container, cwd, root: own }: Command & { container: Container },
): MountLayout {
  const root = isAtOrInside(container.root, cwd) || !isAtOrInside(own, cwd) ? container.root : own;
  const mounts = container.volumes.map((volume) => {
    const [, source = "", target = "", options = ""] =
      /^((?:[A-Za-z]:[\\/])?[^:]*):([^:]+)(:.*)?$/s.exec(volume) ??
        fail(`the volume "${volume}" is not SOURCE:TARGET`);
    // A bare word is a named volume, as in Compose.
    const isPath = /^[.~]|[\\/]/.test(source);
    return {
      source: isPath ? resolve(container.root, source.replace(/^~(?=\/|$)/, homeFolder() ?? "~")) : source,
      target,
      options: options.slice(1).split(",").filter(Boolean),
    };
  });
  const { workdir, keepsImageFolder } = container;
  const declaredTarget = mounts.find(({ source }) => source === root)?.target;
  const canMountAtWorkdir = workdir && isAbsolute(workdir) && workdir !== "/" && !keepsImageFolder &&
    !mounts.some(({ target }) => isAtOrInside(target, workdir));
  const defaultTarget = WINDOWS ? "/work" : root;
  const containerRoot = declaredTarget ?? (canMountAtWorkdir ? workdir : defaultTarget);
  if (!declaredTarget) mounts.unshift({ source: root, target: containerRoot, options: [] });
  const defaultStart = keepsImageFolder ? undefined : containerRoot;
  return {
    mounts,
    root: [root, containerRoot],
    start: workdir ? resolve(containerRoot, workdir) : defaultStart,
  };
}

/** Docker would make each missing folder as root, and podman would refuse a missing source. */
export function makeMissingFolders({ mounts, root: [hostRoot, containerRoot] }: MountLayout): void {
  for (const { source, target } of mounts) {
    const isFile = isAbsolute(source) && stat(source)?.isDirectory === false;
    const mountPoint = isInside(containerRoot, target) && !isFile &&
      resolve(hostRoot, relative(containerRoot, target));
    for (const folder of [isAbsolute(source) && source, mountPoint]) {
      // If this fails, the engine may be able to make it, and otherwise it says why not.
      if (folder && !lstat(folder)) unlessFailing(() => Deno.mkdirSync(folder, { recursive: true }));
    }
  }
}

/** Docker makes a new volume for root, and fills it from the image. This does that once, and gives it to `owner`. */
export async function createVolumeFor(
  owner: string,
  { source, target }: Mount,
  { program, image }: { program: string; image: string },
): Promise<void> {
  if ((await captureAsync([program, "volume", "inspect", "--", source])).code === 0) return;
  const flags = ["--rm", "--network=none", "--user=0:0", `--volume=${source}:${target}`];
  // If the image has no chown, the volume stays root's, and the command reports that.
  await captureAsync([program, "run", ...flags, "--entrypoint=chown", image, "-R", owner, target]);
}

/** `isOwn` says whether vr may change the SELinux label of a source. A label on a folder such as `~` would do harm. */
export function formatMount({ source, target, options }: Mount, engine: Engine, isOwn: boolean): string {
  const addsLabel = engine.needsLabels && isOwn && !options.some((each) => /^z$/i.test(each));
  const all = addsLabel ? [...options, "z"] : options;
  return `--volume=${source}:${target}${all.length > 0 ? `:${all.join(",")}` : ""}`;
}
