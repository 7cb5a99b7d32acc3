// Real container engines for the tests. The images are made from a static busybox, so that no registry is needed.

import { which } from "../../src/base/files.ts";
import { dirname } from "../../src/base/path.ts";
import { quoteAll } from "../../src/shell/quoting.ts";
import { assert, DENO, lines, project, test, VR } from "./harness.ts";

export const DOCKERFILE = `FROM scratch
COPY busybox /bin/busybox
RUN ["/bin/busybox", "--install", "-s", "/bin"]
ARG FLAVOUR=plain
RUN echo $FLAVOUR > /flavour
WORKDIR /app
ENTRYPOINT ["false"]
`;

const CONFIGURATION = `[engine]
runtime="runc"
[containers]
netns="none"
default_ulimits=["nofile=1024:1024","nproc=1024:1024"]
`;

/** A rootless build would set up a network, which needs a device that an ordinary user may not have. */
const WITHOUT_NETWORK = '[ "$1" != build ] || { shift; set -- build --network=none "$@"; }';

export const BOX = { dockerfile: "image/Dockerfile", context: "image" };
export const NOBODY = 65534;

/** Starts a Docker daemon that has its own files and socket, and no network. */
async function startDocker(p) {
  const folder = p.path("../docker");
  const host = `unix://${folder}.sock`;
  const places = [
    `--data-root=${folder}/data`,
    `--exec-root=${folder}/run`,
    `--pidfile=${folder}.pid`,
    `--host=${host}`,
  ];
  const daemon = p.spawn(["dockerd", ...places, "--iptables=false", "--bridge=none"], { patience: 600_000 });
  await daemon.until("API listen on");
  await p.sh(`chmod 666 ${folder}.sock`);
  p.env.DOCKER_HOST = host;
  return () => daemon.kill("SIGTERM");
}

/** Gives the project to `nobody`. It returns the command line of a vr that runs as that user. */
async function becomeOrdinaryUser(p) {
  p.write({ "../subordinate-ids": "nobody:200000:65536\n", "../run/.keep": "" });
  await p.sh('cp "$DENO" ../deno && cp -R "$BUNDLE" ../dist', { env: { DENO, BUNDLE: dirname(VR.at(-1)) } });
  await p.sh(`chown -R ${NOBODY}:${NOBODY} . ../home ../run && chmod 755 .. && chmod 666 ../argv`);
  Object.assign(p.env, { DENO_DIR: p.path("../home/deno"), XDG_RUNTIME_DIR: p.path("../run") });
  // Rootless podman needs ranges of ids, and only this process sees the files that grant them.
  const grant = `for name in subuid subgid; do mount --bind ${
    p.path("../subordinate-ids")
  } /etc/$name; done; exec "$@"`;
  const dropRights = ["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups"];
  return [
    "unshare",
    "--mount",
    "sh",
    "-c",
    grant,
    "sh",
    ...dropRights,
    p.path("../deno"),
    ...VR.slice(1, -1),
    p.path("../dist/vr.js"),
  ];
}

/** Makes a project whose engine is a wrapper that notes every command line. */
async function withEngine(engine, files, resources) {
  const p = resources.use(
    project({ "image/Dockerfile": DOCKERFILE, "../containers.conf": CONFIGURATION, "../argv": "", ...files }),
  );
  Deno.copyFileSync(which("busybox"), p.path("image/busybox"));
  p.write({
    "../engine": `#!/bin/sh\nprintf '%s\\n' "$*" >> ${p.base}/argv\n${WITHOUT_NETWORK}\nexec ${engine} "$@"`,
  });
  Object.assign(p.env, { VR_CONTAINER: p.path("../engine"), CONTAINERS_CONF: p.path("../containers.conf") });
  if (engine === "docker") resources.defer(await startDocker(p));
  return Object.assign(p, {
    engine,
    async leftOver() {
      const started = [...p.read("../argv").matchAll(/--name=(\S+)/g)].map(([, name]) => name);
      assert.ok(started.length > 0);
      return lines(await p.sh(`${engine} ps --all --format '{{.Names}}'`)).filter((name) =>
        started.includes(name)
      );
    },
    /** Returns a function that starts vr as an ordinary user, in a pseudo-terminal if that is asked for. */
    async asOrdinaryUser() {
      const vr = await becomeOrdinaryUser(p);
      // Rootless podman leaves a process behind that holds its namespace.
      resources.defer(() => p.sh("cat $(find ../run -name pause.pid) /dev/null | xargs -r kill"));
      return (args, { inTerminal = false } = {}) =>
        p.spawn(
          inTerminal
            ? ["script", "-qefc", `exec ${quoteAll([...vr, ...args], "sh")}`, "/dev/null"]
            : [...vr, ...args],
        );
    },
  });
}

/** Runs a test on each engine. The body gets a function that makes its project. */
export function containerTest(name, body, needs = []) {
  for (const [engine, own] of [["podman", []], ["docker", ["dockerd", "root"]]]) {
    test(`${engine}: ${name}`, [engine, "runc", "busybox", ...own, ...needs], async (context) => {
      await using resources = new AsyncDisposableStack();
      await body((files) => withEngine(engine, files, resources), context);
    });
  }
}
