// Scripts and vr processes that write the same files take turns.

import { assert, isAlive, project, succeeded, test } from "../support/harness.ts";
import { inSecondCheckout } from "../support/runs.ts";

test("eight vr processes at once build a shared script once", async () => {
  await using p = project(
    "scripts: { a: { inputs: [], outputs: [out], cmd: echo built; read _ < gate; touch out } }",
  );
  const open = await p.gate("gate");
  const all = Array.from({ length: 8 }, () => p.start("a"));
  await Promise.all(all.map((running) => running.until(/built|waiting for another vr/)));
  await open();
  const results = await Promise.all(all.map((running) => running.done));
  assert.deepEqual([results.map(({ code }) => code), results.map(({ stdout }) => stdout).join("")], [
    Array(8).fill(0),
    "built\n",
  ]);
});

test("runs with different arguments take turns where they write the same files", async () => {
  await using p = project(
    "scripts: { a: { args: [$mode], inputs: [], outputs: [out], cmd: echo $mode | tee out; read _ < gate } }",
  );
  const open = await p.gate("gate");
  const first = p.start("a dev");
  await first.until("dev");
  const second = p.start("a prod");
  await second.until("waiting for another vr");
  await open();
  await second.until("prod");
  await open();
  assert.deepEqual([(await first.done).code, (await second.done).code], [0, 0]);
});

test("nested vr calls cannot deadlock on a lock", async () => {
  await using p = project(`
    scripts:
      a: { inputs: [], cmd: "[ $INNER ] || { echo > meet; INNER=1 vr b; }" }
      b: { inputs: [], cmd: "[ $INNER ] || { read _ < meet; INNER=1 vr a; }" }
      self: { inputs: [], cmd: { script: step } }
      step: { deps: [back] }
      back: vr self`);
  await p.sh("mkfifo meet");
  for (const result of await Promise.all([p.vr("a"), p.vr("b")])) succeeded(result);
  assert.match(await p.refusal("self"), /calls itself/);
});

test("commands that outlive a killed vr are ended before the script runs again", async () => {
  await using p = project(
    "scripts: { a: { inputs: [], cmd: '[ -e pid ] || { echo $$ > pid; echo ready; exec sleep 1000 >&- 2>&-; }' } }",
  );
  const running = p.start("a");
  await running.until("ready");
  await running.kill("SIGKILL");
  assert.ok(isAlive(p.read("pid")));
  await p.out("a");
  assert.ok(!isAlive(p.read("pid")));
});

const TURNS = `
  cache: true
  scripts:
    prod: { inputs: [], outputs: [dist/app], cmd: echo prod | tee dist/app; read _ < gate }
    dev: { outputs: [dist], cmd: echo dev | tee dist/app }
    linked: { outputs: ["alias/*"], cmd: echo linked }
    styles: { outputs: ["dist/*.css", "other/"], cmd: echo styles }
    rest: { outputs: [dist, "!dist/app"], cmd: echo rest }
    serve: { service: true, outputs: [dist], cmd: echo served | tee dist/app; read _ < stop }`;

for (const [name, cwd] of [["dev", "."], ["linked", "."], ["outer", "../outer"]]) {
  test(`${name} waits for another vr whose outputs overlap`, async () => {
    await using p = project({
      "scripts.yaml": TURNS,
      "../outer/scripts.yaml": "scripts: { outer: { outputs: [../project/dist], cmd: echo outer } }",
    });
    await p.sh("mkdir dist; ln -s dist alias");
    const open = await p.gate("gate");
    const first = p.start("prod");
    await first.until("prod");
    const second = p.start(name, { cwd });
    await second.until("waiting for another vr, which is running prod");
    assert.equal(second.stdout, "");
    await open();
    for (const { done } of [first, second]) succeeded(await done);
    await inSecondCheckout(p, "", "prod");
    assert.equal(p.read("../second/dist/app"), "prod\n");
  });
}

test("a vr that waits publishes no claim, which the running script would take for a writer", async () => {
  await using p = project(TURNS);
  const open = await p.gate("gate");
  const env = { XDG_CACHE_HOME: p.path("../cache") };
  const first = p.start("prod", { env });
  await first.until("prod");
  const claims = p.path("../cache/vr/running");
  Deno.utimeSync(claims, 1, 1);
  const second = p.start("dev", { env });
  await second.until("waiting for another vr");
  const changedAt = Deno.statSync(claims).mtime.getTime();
  await open();
  for (const { done } of [first, second]) succeeded(await done);
  assert.equal(changedAt, 1000);
});

test("scripts with other outputs do not wait, and a service that writes meanwhile keeps a result out of the cache", async () => {
  await using p = project(TURNS);
  const open = await p.gate("gate");
  const first = p.start("prod");
  await first.until("prod");
  for (const name of ["styles", "rest"]) await p.out(name);
  const stop = await p.gate("stop");
  const service = p.start("serve");
  await service.until("served");
  await open();
  assert.match(succeeded(await first.done).stderr, /prod is not cached: another script/);
  await stop();
  await service.done;
});

test("overlapping scripts of one run take turns, and steps and nested calls do not wait for their caller", async () => {
  const cmd = "mkdir busy && vr nested && rmdir busy";
  const writers = Object.fromEntries([1, 2, 3, 4].map((index) => [`w${index}`, { outputs: ["dist/"], cmd }]));
  const nested = { outputs: ["dist/x"], cmd: "touch dist/x" };
  await using p = project({
    "scripts.json": {
      scripts: {
        ...writers,
        nested,
        outer: { outputs: ["dist"], pll: [{ script: "w1" }, { script: "w2" }] },
      },
    },
  });
  assert.doesNotMatch(succeeded(await p.vr("-j 4 w*")).stderr, /waiting|warning/);
  await p.out("outer");
});

test("two scripts that each call into the other's outputs do not deadlock", async () => {
  await using p = project(`
    scripts:
      a: { outputs: [x/], cmd: [echo > meet, { script: intoY }] }
      b: { outputs: [y/], cmd: [read _ < meet, { script: intoX }] }
      intoX: { outputs: [x/f], cmd: touch x/f }
      intoY: { outputs: [y/f], cmd: touch y/f }`);
  await p.sh("mkfifo meet");
  await p.out("-j 2 -m a b");
  for (const result of await Promise.all([p.vr("a"), p.vr("b")])) succeeded(result);
});

test("--check warns of unrelated scripts that claim one file", async () => {
  await using p = project(`
    scripts:
      prod: { outputs: [dist/app], cmd: x }
      dev: { outputs: [dist], cmd: x }
      js: { outputs: ["web/**/*.js"], cmd: x }
      css: { outputs: ["web/**/*.css"], cmd: x }
      minify: { deps: [js], outputs: ["web/*.min.js"], cmd: x }
      linux: { os: linux, outputs: [bin], cmd: x }
      windows: { os: windows, outputs: [bin], cmd: x }`);
  const { diagnostics } = JSON.parse(await p.out("--check --json"));
  assert.deepEqual(diagnostics.map(({ message }) => message), [
    '"dev" and "prod" both have dist/app in their outputs',
  ]);
});
