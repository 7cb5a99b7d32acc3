// Finds docker or podman, and gets the images of runners from it.

import { computeDigest } from "../base/digest.ts";
import { fail } from "../base/errors.ts";
import { readIfExists, removeQuietly, stat, which } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { resolve } from "../base/path.ts";
import { capture, captureAsync, type Captured } from "../base/program.ts";
import type { Container } from "./command.ts";
import type { LaunchCache } from "./launch.ts";

export interface Engine {
  program: string;
  isPodman: boolean;
  /** The user of the host is root inside the containers, as with rootless Docker. */
  mapsUserToRoot: boolean;
  /** A container can read a mounted folder only if it has a label of SELinux. */
  needsLabels: boolean;
}

function lookUpEngine(): Engine {
  const named = Deno.env.get("VR_CONTAINER");
  const [docker, podman] = [which("docker"), which("podman")];
  // Docker's client is often installed where no daemon runs.
  const findDefault = () =>
    docker && podman && capture([docker, "version"]).code !== 0 ? podman : docker ?? podman;
  const findNamed = (name: string) => name.includes("/") ? stat(name) && name : which(name);
  const program = named ? findNamed(named) : findDefault();
  if (!program) {
    const hint = "install Docker or Podman, or name another engine's command in VR_CONTAINER";
    if (named) fail(`VR_CONTAINER names ${named}, which is not installed`, { hint });
    fail("a container runner needs a container engine", { hint });
  }
  const isPodman = /podman/i.test(capture([program, "--version"]).stdout);
  const security = isPodman ? "" : capture([program, "info", "--format", "{{.SecurityOptions}}"]).stdout;
  return {
    program,
    isPodman,
    mapsUserToRoot: security.includes("name=rootless"),
    needsLabels: isPodman ? Boolean(stat("/sys/fs/selinux/enforce")) : security.includes("name=selinux"),
  };
}

export function findEngine(cache: LaunchCache): Engine {
  return cache.get(["engine"], lookUpEngine);
}

/** Returns the output of the engine, or fails with its last lines. */
export function checkResult(result: Captured, what: string): string {
  const output = `${result.stdout}\n${result.stderr}`.trim().split("\n").slice(-30).join("\n");
  return result.code === 0 ? result.stdout.trim() : fail(`cannot ${what}:\n${output}`);
}

async function buildOrPullImage(
  { name, root, image, build }: Container,
  cache: LaunchCache,
  env: Record<string, string>,
): Promise<string> {
  const { program } = findEngine(cache);
  if (!build) {
    const inspect = () => captureAsync([program, "image", "inspect", "--format", "{{.Id}}", "--", image!]);
    const present = await inspect();
    if (present.code === 0) return present.stdout.trim();
    const pulled = await captureAsync([program, "pull", "--", image!], { env });
    checkResult(pulled, `pull ${image} for the runner "${name}"`);
    return checkResult(await inspect(), `inspect ${image}`);
  }
  // The engine's own cache makes an unchanged build quick.
  const idFile = Deno.makeTempFileSync({ prefix: "vr-" });
  try {
    const flags = [
      `--tag=vr-${shortHash(JSON.stringify([root, build]))}`,
      `--iidfile=${idFile}`,
      `--file=${resolve(root, build.dockerfile)}`,
      ...Object.entries(build.args).map(([key, value]) => `--build-arg=${key}=${value}`),
    ];
    const built = await captureAsync([program, "build", ...flags, resolve(root, build.context)], { env });
    checkResult(built, `build the image of the runner "${name}"`);
    return readIfExists(idFile)!.trim();
  } finally {
    removeQuietly(idFile);
  }
}

/**
 * Returns the id of a runner's image, which is built or pulled once in a run. `env` holds the variables by which vr
 * recognizes the engine's process as its own.
 */
export function obtainImageId(
  container: Container,
  cache: LaunchCache,
  env: Record<string, string> = {},
): Promise<string> {
  const { root, image, build } = container;
  return cache.get(["image", root, image, build], () => buildOrPullImage(container, cache, env));
}

/** Returns a text that changes only with an image's content. Newer Docker gives every build a new id, even from its cache. */
export async function describeImage(container: Container, cache: LaunchCache): Promise<string> {
  const id = await obtainImageId(container, cache);
  const { program, isPodman } = findEngine(cache);
  if (!container.build || isPodman) return id;
  const argv = [program, "image", "inspect", "--format", "{{json .RootFS.Layers}} {{json .Config}}", id];
  return await cache.get(
    ["image content", id],
    async () => await computeDigest(checkResult(await captureAsync(argv), "inspect the image")),
  );
}
