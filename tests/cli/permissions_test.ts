// How `allow` and `deny` meet Deno's permission sets, and commands that they cannot reach.

import { assert, project, test } from "../support/harness.ts";
import { PROBE_FILES } from "../support/probing.ts";

const SETS = {
  permissions: {
    default: { read: { allow: true, deny: ["a"] } },
    guarded: { read: { allow: true, deny: ["a"] } },
    hiding: { read: { allow: true, ignore: ["a"] } },
    narrow: { read: ["a"] },
  },
  test: { permissions: "guarded" },
};

const WITH_SETS = [
  [{ cmd: "deno run -P=guarded probe.ts", deny: ["read=b"] }, "refused"],
  [{ cmd: "deno run -P probe.ts", denoArgs: ["--deny-read=b"] }, "refused"],
  [{ cmd: "deno run --deny-read=b probe.ts", denoArgs: ["--permission-set=guarded"] }, "refused"],
  [{ cmd: "deno test -P probe.ts", deny: ["read=b"] }, "refused"],
  [{ cmd: "deno run -P=guarded probe.ts", allow: ["all"] }, "refused"],
  [{ cmd: "deno run -P=hiding probe.ts", allow: ["all"] }, "refused"],
  [{ cmd: "deno run -P=narrow probe.ts", deny: ["read"] }, "refused"],
  [{ cmd: "deno run -P=guarded probe.ts", deny: ["read=a", "read=b"] }, "nnnn"],
  [{ cmd: "deno run -P=guarded probe.ts", deny: ["read"] }, "nnnn"],
  [{ cmd: "deno run -P=guarded probe.ts", allow: ["read", "env"], deny: ["env=a"] }, "nyny"],
];

for (const [script, expected] of WITH_SETS) {
  test(`a permission set with ${JSON.stringify(script)} gives ${expected}`, ["deno@2.9.6"], async () => {
    await using p = project({
      ...PROBE_FILES,
      "deno.json": SETS,
      "scripts.json": { scripts: { a: script } },
    });
    if (expected === "refused") assert.match(await p.refusal("a"), /Deno would deny less "read"/);
    else assert.equal(await p.out("a"), `${expected}\n`);
  });
}

test("a permission set confines a function", ["deno@2.9.6"], async () => {
  await using p = project({
    ...PROBE_FILES,
    "deno.json": SETS,
    "scripts.js":
      `export default { scripts: { a: { denoArgs: ["-P=guarded"], cmd: () => import("./probe.ts") } } };`,
  });
  assert.equal(await p.out("a"), "nynn\n");
});

test("deny reaches a Deno command that names no subcommand and no extension", async () => {
  await using p = project("scripts: { a: { deny: [net], cmd: [deno -A ./main, deno -A jsr:@x/y] } }");
  assert.deepEqual(await p.commands("a"), [
    "deno run --deny-net -A ./main",
    "deno run --deny-net -A jsr:@x/y",
  ]);
});

for (const cmd of ["deno eval 1", "cd . && deno run -A probe.ts", "env deno run -A probe.ts"]) {
  test(`a run warns that deny does not reach \`${cmd}\``, async () => {
    await using p = project({
      ...PROBE_FILES,
      "scripts.json": { scripts: { a: { cmd: { deny: ["read"], cmd } } } },
    });
    assert.match((await p.vr("a")).stderr, /warning: `deny` (?:has no effect|does not reach)/);
  });
}

for (const flags of ["--deny-read --deny-read=a", "--deny-read --allow-read=a"]) {
  test(`--check warns that ${flags} denies less than all`, async () => {
    await using p = project(`scripts: { a: deno run ${flags} probe.ts }`);
    assert.match((await p.vr("--check")).stderr, /warning: Deno .* this scope, though all of .* is denied/);
  });
}
