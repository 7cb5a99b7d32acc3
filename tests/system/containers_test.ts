// Runners with containers, on real podman and real Docker.

import { dirname } from "../../src/base/path.ts";
import { quoteAll } from "../../src/shell/quoting.ts";
import { BOX, containerTest, DOCKERFILE, NOBODY } from "../support/engines.ts";
import { assert, DENO, lines, REPO, succeeded, VR } from "../support/harness.ts";

containerTest(
  "a container has the root, the folder, the environment and the exit code, and no value shows in argv",
  async (withEngine) => {
    const p = await withEngine({
      "sub/file": "from the host",
      "data/x": "mounted",
      ".env": "SECRET='hunter2\nline'",
      "scripts.json": {
        runners: {
          default: BOX,
          moved: { ...BOX, workdir: "/work", volumes: ["./data:/data:ro"], root: true, preamble: "set -e" },
        },
        scripts: {
          look: {
            args: ["$word"],
            cwd: "sub",
            envFile: ".env",
            env: { HOME: "/hunter2" },
            cmd:
              'pwd; cat file; echo; echo "$word|$SECRET|$HOME|$OUTER|"{{ env.SECRET }}; id -u; touch made; cat; exit 7',
          },
          moved: { runner: "moved", cmd: ["pwd; cat sub/file /data/x; id -u; ! touch /data/y 2>/dev/null"] },
        },
      },
    });
    const { code, stdout } = await p.vr(["look", "hunter2 'x'"], { env: { OUTER: "leak" }, input: "stdin" });
    const expected =
      `${p.dir}/sub\nfrom the host\nhunter2 'x'|hunter2\nline|/hunter2||hunter2\nline\n${Deno.uid()}\nstdin`;
    assert.deepEqual([code, stdout, Deno.statSync(p.path("sub/made")).uid], [7, expected, Deno.uid()]);
    assert.equal(await p.out("moved"), "/work\nfrom the hostmounted0\n");
    assert.doesNotMatch(p.read("../argv"), /hunter2/);
    assert.deepEqual(await p.leftOver(), []);
  },
);

containerTest(
  "an ordinary user owns the files, and can write to new mounts and to a home",
  async (withEngine) => {
    const volumes = ["./new/source:/new", "data:/app", "modules:/work/node_modules"];
    const p = await withEngine({
      "scripts.json": {
        runners: { default: { ...BOX, workdir: "/work", volumes } },
        scripts: {
          a: ["touch made /new/file node_modules/file && mkdir ~/.npm", "touch /app/file", "ls /app"],
          wait: ["trap 'exit 0' INT; sh -c 'echo ready; exec sleep 1000'", "echo next"],
        },
      },
    });
    const start = await p.asOrdinaryUser();
    assert.equal(succeeded(await start(["a"]).done).stdout, "file\n");
    assert.equal(
      await p.sh("stat -c %u:%g made new/source/file node_modules | uniq"),
      `${NOBODY}:${NOBODY}\n`,
    );
    const running = start(["wait"], { inTerminal: true });
    await running.until("ready");
    running.type("\x03");
    const { code, stdout } = await running.done;
    assert.deepEqual([code, stdout.includes("next")], [130, false]);
  },
  ["root", "unshare", "setpriv", "newuidmap", "script", "$VR_TEST_MAIN"],
);

containerTest("on a terminal, keys reach the container, and Ctrl-C ends the run", async (withEngine) => {
  const server = {
    runner: "box",
    cmd: `trap 'exit 0' INT; test -t 0 && echo ready; read word; sh -c "echo got $word; exec sleep 1000"`,
  };
  const p = await withEngine({
    "scripts.json": {
      runners: { box: BOX },
      scripts: {
        server,
        repl: { ...server, interactive: true },
        "after-server": [{ script: "server" }, "echo DEPLOYED"],
        "after-repl": [{ script: "repl" }, "echo DEPLOYED"],
        both: { runner: "box", cmd: "echo out; echo err >&2" },
      },
    },
  });
  for (const [name, expected] of [["after-server", 130], ["after-repl", 0]]) {
    const running = p.terminal(name);
    await running.until("ready");
    running.type("keys\r");
    await running.until("got keys");
    running.type("\x03");
    const { code, stdout } = await running.done;
    assert.deepEqual([code, stdout.includes("DEPLOYED")], [expected, expected === 0]);
  }
  const { stdout } = await p.spawn(["script", "-qefc", `${quoteAll(VR, "sh")} both 2> err.txt`, "/dev/null"])
    .done;
  assert.deepEqual([stdout.trim(), p.read("err.txt")], ["out", "err\n"]);
}, ["script"]);

containerTest(
  "an image is built once and reused, and a script reruns when it changes",
  async (withEngine) => {
    const file = (flavour) => ({
      "scripts.json": {
        runners: {
          default: { ...BOX, buildArgs: { FLAVOUR: flavour } },
          named: { image: "localhost/vr-test-image" },
        },
        scripts: {
          a: { inputs: [], cmd: ["cat /flavour", "true"] },
          b: { runner: "named", inputs: [], cmd: "cat /flavour" },
        },
      },
    });
    const p = await withEngine(file("mint"));
    assert.deepEqual([await p.out("a"), p.read("../argv").match(/^build /gm).length, await p.out("a")], [
      "mint\n",
      1,
      "",
    ]);
    await p.sh("echo 'RUN echo lime > /flavour' >> image/Dockerfile");
    assert.equal(await p.out("--why a"), "a would run: its container image changed\n");
    assert.equal(await p.out("a"), "lime\n");
    const tag = () => p.sh(`${p.engine} build -q -t localhost/vr-test-image image`);
    await tag();
    assert.deepEqual([await p.out("b"), await p.out("b")], ["lime\n", ""]);
    p.write({ "image/Dockerfile": DOCKERFILE });
    await tag();
    assert.equal(await p.out("b"), "plain\n");
    p.write({ "image/Dockerfile": "FROM scratch\nCOPY absent /" });
    assert.match(await p.refusal("a"), /cannot build the image of the runner "default":\n[^]*absent/);
  },
);

containerTest(
  "no container is left after Ctrl-C, SIGTERM or another's failure",
  async (withEngine, context) => {
    const p = await withEngine({
      "scripts.json": {
        runners: { box: BOX },
        scripts: {
          wait: { runner: "box", cmd: "echo ready; sleep 1000" },
          deaf: { runner: "box", cmd: "trap '' TERM INT; echo ready; sleep 1000" },
          both: { pll: [{ script: "deaf" }, "read _ < gate; exit 5"] },
        },
      },
    });
    const fail = await p.gate("gate");
    const endings = [
      ["Ctrl-C", () => p.terminal("wait"), (running) => running.type("\x03"), 130],
      ["SIGTERM", () => p.start("wait"), (running) => running.kill("SIGTERM"), 143],
      ["a failure", () => p.start("both"), fail, 5],
    ];
    for (const [name, start, end, code] of endings) {
      await context.step(name, async () => {
        const running = start();
        await running.until("ready");
        assert.equal((await p.leftOver()).length, 1);
        await end(running);
        assert.deepEqual([(await running.done).code, await p.leftOver()], [code, []]);
      });
    }
  },
  ["script"],
);

containerTest(
  "a nested vr runs in place in the same runner, and is refused in another",
  async (withEngine) => {
    const p = await withEngine({ "tools/vr": `#!/bin/sh\nexec ${quoteAll(VR, "sh")} "$@"` });
    // The image has no vr, so the host's is lent to it.
    const lent = ["/lib", "/lib64", "/usr/lib", dirname(DENO), REPO].filter((path) => p.has(path)).map((
      path,
    ) => `${path}:${path}:ro`);
    const box = { ...BOX, workdir: "/work", volumes: [...lent, `${p.env.DENO_DIR}:/deno`] };
    p.write({
      "scripts.json": {
        env: { PATH: "/work/tools:/bin", DENO_DIR: "/deno" },
        runners: { box, other: { image: "other" } },
        scripts: {
          outer: { runner: "box", cmd: "echo inside > /marker; vr $1" },
          same: { runner: "box", cmd: "cat /marker" },
          different: { runner: "other", cmd: "true" },
        },
      },
    });
    assert.equal(await p.out("outer same"), "inside\n");
    assert.match(
      await p.refusal("outer different"),
      /needs the runner "other", but vr is inside the container of "box"/,
    );
  },
);

containerTest(
  "a Task Tree runner starts in the image's folder, its own, or both with the task's",
  async (withEngine) => {
    const p = await withEngine({
      "tests/x": "",
      "tasktree.yaml": `
      runners:
        bare: { dockerfile: image/Dockerfile, context: image, volumes: [".:/app"], run_as_root: true }
        plain: { dockerfile: image/Dockerfile, context: image }
        placed: { dockerfile: image/Dockerfile, context: image, volumes: [".:/workspace"], working_dir: /workspace }
      tasks:
        a: { run_in: plain, cmd: pwd }
        b: { run_in: bare, working_dir: tests, cmd: pwd }
        c: { run_in: placed, working_dir: tests, args: [$TAG], cmd: pwd; ls; echo $TAG }
        d: { run_in: placed, working_dir: /bin, cmd: pwd }
        all: { deps: [a, b, { c: [v1] }, d] }`,
    });
    assert.deepEqual(lines(await p.out("all")), [
      "/app",
      "/app/tests",
      "/workspace/tests",
      "x",
      "v1",
      "/bin",
    ]);
  },
);
