// A value from an env file never shows in vr's own output, whatever route it took.

import { assert, project, test } from "../support/harness.ts";

const SCRIPTS = {
  push: { args: ["token"], cmd: "false {{ arg.token }}" },
  words: "false",
  read: { args: ["path"], allow: { read: "{{ arg.path }}" }, cmd: "deno run missing.ts 2>/dev/null" },
  "named:*": "false {{ match.1 }}",
  number: { args: [{ count: { type: "int" } }], cmd: "true" },
  sum: { args: ["x"], cmd: "echo $(( {{ arg.x }} ))" },
};

const SECRET = "{{ env.TOKEN }}";

const ROUTES = {
  "the arguments of a dependency": { deps: [{ push: [SECRET] }] },
  "a label": { deps: [{ words: [SECRET] }, { words: ["other"] }] },
  "a step's arguments": { script: "push", args: [SECRET] },
  "the name of a pattern script": { deps: [`named:${SECRET}`] },
  "an unknown script": { deps: [`none-${SECRET}`] },
  "an argument of the wrong type": { deps: [{ number: [SECRET] }] },
  "a value that cannot be quoted": { deps: [{ sum: [SECRET] }] },
  "a variable under env": { env: { COPY: SECRET }, cmd: "false {{ env.COPY }}" },
  "an eval variable": { cmd: "false {{ var.printed }}" },
  "a folder": { cwd: `missing-${SECRET}`, cmd: "true" },
  "an input that matches nothing": { inputs: [`${SECRET}.txt`], cmd: "true" },
  "an output that is not made": { inputs: [], outputs: [`${SECRET}.txt`], cmd: "true" },
  "the name of an env file": { envFile: `${SECRET}.env`, cmd: "true" },
  "a Deno flag": { deps: [{ read: [SECRET] }] },
  "a retry and a clean-up": {
    retries: 1,
    cmd: { script: "push", args: [SECRET] },
    defer: { script: "push", args: [SECRET] },
  },
  "a service's condition": { service: { ready: { line: SECRET }, timeout: "50ms" }, cmd: "sleep 60" },
  "a service's last output": {
    output: "none",
    service: { ready: { line: "never" }, timeout: "1h" },
    cmd: 'printf "%s\\n" "$TOKEN"; echo > ../timeout; sleep 60',
  },
  "a nested vr": { cmd: 'vr push "$TOKEN"' },
  "a nested vr with no env file": { deps: [{ relay: [SECRET] }] },
};

for (const [route, script] of Object.entries(ROUTES)) {
  test(`a value from an env file is hidden in ${route}`, async () => {
    const bare = Object.entries({ ...SCRIPTS, relay: { args: ["x"], cmd: "vr push {{ arg.x }}" } })
      .map(([name, each]) => [name, { ...typeof each === "string" ? { cmd: each } : each, envFile: false }]);
    await using p = project({
      ".env": `TOKEN="hunter2 it's \\"x\\" [y]"`,
      "scripts.json": {
        envFile: ".env",
        variables: { printed: { eval: 'printf "Bearer %s" "$TOKEN"' } },
        scripts: { ...Object.fromEntries(bare), a: script },
      },
    });
    if (script.service) await p.holdTimeouts();
    const calls = [
      "--log-level trace --trace trace.json a",
      "--why --json a",
      "--dry-run a",
      "--dry-run --json a",
      "--clean",
    ];
    const [ran, ...looked] = (await Promise.all(calls.map((args) => p.vr(args)))).map(({ stdout, stderr }) =>
      stdout + stderr
    );
    assert.match(ran, /\{\{ env\.\w+ \}\}/);
    for (const text of [ran, ...looked, p.has("trace.json") ? p.read("trace.json") : ""]) {
      assert.doesNotMatch(text, /hunter2/);
    }
  });
}

test("short and common values do not spoil vr's messages", async () => {
  await using p = project({
    ".env": "ONE=1\nMODE=production\nWORD=failed\nON=true",
    "scripts.yaml": `
      envFile: .env
      scripts:
        a: { deps: [{ b: ["{{ env.ONE }}"] }] }
        b: { args: [n], cmd: "true production; exit {{ arg.n }}" }`,
  });
  assert.match(
    (await p.vr("a")).stderr,
    /b failed with exit code 1\n.*true production; exit \{\{ env.ONE \}\}\n/,
  );
});

test("--clean hides a value that a command put into a file name", async () => {
  await using p = project({
    ".env": "TOKEN=hunter2",
    "scripts.yaml": "{ envFile: .env, scripts: { a: { outputs: [o/], cmd: touch o/$TOKEN } } }",
  });
  await p.out("a");
  assert.match((await p.vr("--clean")).stderr, /deleted o, o\/\{\{ env.TOKEN \}\}/);
});
