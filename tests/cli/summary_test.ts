// What vr says while scripts wait, and when a run has ended.

import { assert, freePort, lines, project, REPO, succeeded, test, VR } from "../support/harness.ts";
import { workspace } from "../support/workspaces.ts";

test("the summary of an interrupted run names what was stopped, services too", async () => {
  await using p = project(`
    scripts:
      db: { service: { ready: { line: up } }, cmd: echo up; exec sleep 1000 }
      done: "true"
      slow: { deps: [db, done], cmd: echo waiting; exec sleep 1000 }
      later: { deps: [slow], cmd: "true" }
      alone: echo waiting; exec sleep 1000`);
  for (const signal of ["SIGINT", "SIGTERM"]) {
    const running = p.start("later");
    await running.until("waiting");
    const { stderr } = await running.killGroup(signal);
    assert.match(stderr, /stopped: db, slow\nvr: not run: later\nvr: interrupted after \S+: 2 ran\n$/);
  }
  const running = p.start("alone");
  await running.until("waiting");
  assert.equal((await running.killGroup("SIGINT")).stderr, "");
});

test("after ten seconds, the summary names the longest chain", async () => {
  await using p = project({
    "../clock": "",
    "scripts.yaml": `
      scripts:
        quick: echo 1 >> ../clock
        slow: echo 5 >> ../clock
        group: { deps: [quick, slow] }
        next: { deps: [group], cmd: echo 3 >> ../clock }
        apart: echo 7 >> ../clock
        all: { deps: [apart, next] }`,
  });
  p.command = [...VR.slice(0, -1), "--preload", `${REPO}/tests/support/file_clock.ts`, VR.at(-1)];
  const { stderr } = succeeded(await p.vr("-j 1 all"));
  assert.match(stderr, /vr: longest chain: slow 5\.\ds -> next 3\.\ds\nvr: 4 ran/);
  assert.doesNotMatch(succeeded(await p.vr("-j 1 group")).stderr, /chain/);
});

test("a member that waits for another says so, with both ways out", ["node", "slow"], async () => {
  const dev = "sleep 1000";
  await using p = await workspace("npm", {
    app: { uses: ["lib"], scripts: { dev } },
    lib: { scripts: { dev } },
  });
  const [notice] = await p.start("--all dev").until(/^.*waits.*$/m);
  assert.equal(
    notice,
    "vr: app:dev waits for lib:dev; if that never ends, give it `service: true`, or use --parallel",
  );
  p.write({ "scripts.yaml": "workspace: { scripts: { dev: { deps: [^dev] } } }" });
  assert.match((await p.start("app:dev").until(/^.*waits.*$/m))[0], /waits for lib:dev; .*`service: true`$/);
});

test("a service that is slow says which port it waits for, even one from an env file", ["slow"], async () => {
  const port = freePort();
  await using p = project({
    ".env": `PORT=${port}\nKEY=secret${port}`,
    "scripts.yaml": `
      envFile: .env
      scripts:
        a: { cmd: sleep 1000, service: { ready: { url: "http://127.0.0.1:{{ env.PORT }}/{{ env.KEY }}" } } }`,
  });
  await p.start("a").until(`a is not ready yet, waiting for http://127.0.0.1:${port}/{{ env.KEY }}\n`);
});

test("the timeout of a service names its port, even one from an env file", async () => {
  const port = freePort();
  await using p = project({
    ".env": `PORT=${port}`,
    "scripts.yaml": `
      scripts:
        a:
          envFile: .env
          cmd: echo > ../timeout; sleep 1000
          service: { ready: { port: "{{ env.PORT }}" }, timeout: 1h }`,
  });
  await p.holdTimeouts();
  assert.match((await p.vr("a")).stderr, new RegExp(`waiting for port ${port}\n`));
});

test("one line says that all services are ready, if there are several", async () => {
  await using p = project(`
    scripts:
      a: { service: { ready: { line: up } }, cmd: echo up; sleep 1000 }
      b: { service: { ready: { line: up } }, cmd: read _ < gate; echo up; sleep 1000 }
      off: { service: true, if: "false", cmd: sleep 1000 }
      dev: { deps: [a, b, off] }
      test: { deps: [a], cmd: "true" }`);
  const open = await p.gate("gate");
  const running = p.start("dev");
  await running.untilAll("a is ready", "off is skipped");
  assert.doesNotMatch(running.stderr, /all services/);
  await open();
  await running.until("vr: all services are ready: a, b\n");
  assert.doesNotMatch(succeeded(await p.vr("test")).stderr, /all services/);
});

test("the last lines of a failure are repeated only if other output has buried them", async () => {
  await using p = project(`
    scripts:
      bad: echo the reason; exit 3
      other: read _ < gate; seq $COUNT`);
  const open = await p.gate("gate");
  for (const [COUNT, isRepeated] of [["1", false], ["10", false], ["11", true]]) {
    const running = p.start("-j 2 -k -m bad other", { env: { COUNT } });
    await running.until("bad failed after");
    await open();
    assert.equal(/\| the reason/.test((await running.done).stderr), isRepeated, COUNT);
  }
});

test("arguments that are all names of scripts get a hint at --many", async () => {
  await using p = project(`
    scripts:
      lint: echo lint
      test: echo test
      build: echo build
      placed: echo "$1"
      declared: { args: [name], cmd: echo }
      "any:*": echo any`);
  const { stdout, stderr } = succeeded(await p.vr("lint test build"));
  assert.deepEqual([stdout, lines(stderr)], ["lint test build\n", [
    "vr: warning: test, build are arguments of lint here; `--many lint test build` runs them as scripts",
  ]]);
  for (
    const args of ["lint test x", "placed test", "declared test", "lint any:x", "lint *", "lint -- test"]
  ) {
    assert.equal(succeeded(await p.vr(args)).stderr, "", args);
  }
});

test("the hint at --many knows the scripts of members", ["node"], async () => {
  await using p = await workspace("npm");
  assert.match((await p.vr("--filter lib build test")).stderr, /test is an argument of build here/);
  assert.match((await p.vr("build test", { cwd: "packages/lib" })).stderr, /test is an argument/);
  assert.match((await p.vr("lib:build app:test")).stderr, /app:test is an argument/);
});

test(
  "a failure under fish or zsh hints at a default runner, if the shell can matter",
  ["fish", "zsh"],
  async () => {
    const scripts = { loop: "for x in 1; do echo $x; done", glob: "echo *.none", plain: "false --flag=a.ts" };
    await using p = project({ "scripts.json": { scripts } });
    const failure = async (name, shell) => (await p.vr(name, { env: { SHELL: shell } })).stderr;
    const hint = /ran it; .*`runners: \{ default: \{ shell: sh \} \}`/;
    assert.match(await failure("loop", "fish"), hint);
    assert.doesNotMatch(await failure("loop", "fish"), /argv/);
    assert.match(await failure("glob", "zsh"), hint);
    assert.doesNotMatch(await failure("plain", "zsh"), hint);
    await using started = project();
    await started.out("--init");
    const starter = started.read("scripts.yaml").replace(/^# (runners:| +default:)/gm, "$1");
    started.write({ "scripts.yaml": starter.replace("echo Hello from vr", scripts.loop) });
    assert.equal(await started.out("hello", { env: { SHELL: "fish" } }), "1\n");
  },
);
