// Kinds of Docker that the tests cannot install. A stand-in answers as they do, and notes what vr asks of it.

import { assert, project, test, VR } from "../support/harness.ts";

const ENGINE = `#!/bin/sh
case $1 in
  --version) echo Docker version 28 ;;
  info) echo "[name=seccomp $SECURITY]" ;;
  build) for word; do case $word in --iidfile=*) echo "sha256:$$" > "\${word#*=}" ;; esac; done ;;
  image) cat ../layers ;;
  run) printf '%s\\n' "$@" ;;
esac`;

function withStandIn() {
  const p = project({
    "../engine": ENGINE,
    "../layers": "one",
    "scripts.yaml": `
      runners:
        default: { dockerfile: Dockerfile, volumes: ["./data:/data:ro", "../outside:/outside"] }
      scripts:
        a: { inputs: [], cmd: "true" }`,
  });
  p.env.VR_CONTAINER = p.path("../engine");
  return p;
}

test("a new image id alone does not make a script stale", async () => {
  await using p = withStandIn();
  await p.out("a");
  assert.equal(await p.out("--why a"), "a is fresh\n");
  p.write({ "../layers": "two" });
  assert.match(await p.out("--why a"), /its container image changed/);
});

test("under rootless Docker, commands run as the root that stands for the user", ["unshare"], async () => {
  await using p = withStandIn();
  const asUser = (SECURITY) =>
    p.exec(["unshare", "--map-user=1000", "--map-group=1000", ...VR, "-f", "a"], { env: { SECURITY } });
  assert.match((await asUser("")).stdout, /^--user=1000:1000$/m);
  assert.match((await asUser("name=rootless")).stdout, /^--user=0:0$/m);
});

test("under SELinux, only the project's own mounts get a label", async () => {
  await using p = withStandIn();
  const volumes = (await p.out("a", { env: { SECURITY: "name=selinux" } })).match(
    /(?<=^--volume=[^:]*:).*/gm,
  );
  assert.deepEqual(volumes, [`${p.dir}:z`, "/data:ro,z", "/outside", "/.vr-command:ro,z"]);
});
