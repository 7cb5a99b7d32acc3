// On real Deno, no combination of options grants more, or denies less, than the file says.

import { assert, project, random, test } from "../support/harness.ts";

const FILES = {
  a: "",
  b: "",
  "probe.ts": `
    const can = (action) => { try { action(); return "y"; } catch { return "n"; } };
    const read = (name) => can(() => Deno.readFileSync(name));
    const env = (name) => can(() => Deno.env.get(name));
    console.log(read("a") + read("b") + env("a") + env("b"));`,
};

const CHECKED = [["read", "a"], ["read", "b"], ["env", "a"], ["env", "b"]];

function randomOption({ pick, chance }) {
  const entries = ["all", "read", "env"].filter((name) => chance(name === "all" ? 0.25 : 0.4));
  if (chance(0.5)) return entries.map((name) => name === "all" ? name : name + pick(["", "=a", "=b"]));
  return Object.fromEntries(
    entries.map((name) => [name, name === "all" ? true : pick([true, false, "a", "b"])]),
  );
}

/** Whether the options, from the outside in, give a scope of a permission. This is the rule that the manual states. */
function covers(family, levels, [permission, scope]) {
  let [all, own] = [false, undefined];
  for (const level of levels) {
    const isList = Array.isArray(level);
    const hasAll = isList ? level.includes("all") : level.all;
    if (hasAll) [all, own] = [true, own === false ? false : undefined];
    const item = isList ? level.find((each) => each.startsWith(permission)) : undefined;
    const value = isList ? item && (item.split("=")[1] ?? true) : level[permission];
    if (typeof value === "boolean") own = value;
    else if (value && !isList) own = [value];
    else if (value && !hasAll && !(family === "deny" && own === true)) {
      own = [...Array.isArray(own) ? own : [], value];
    }
  }
  if (Array.isArray(own)) return own.includes(scope) || (family === "deny" && all);
  return own ?? all;
}

test("random options, flags and denoArgs grant exactly what they say", ["deno@2.9.6"], async () => {
  const dice = random();
  const flag = () =>
    dice.chance(0.4)
      ? [`--${dice.pick(["allow", "deny"])}-${dice.pick(["read", "env"])}${dice.pick(["", "=a", "=b"])}`]
      : [];
  const cases = Array.from({ length: 120 }, () => {
    const [allow, deny] = [0.9, 0.4].map((odds) =>
      [0, 1].map(() => dice.chance(odds) ? randomOption(dice) : [])
    );
    return { allow, deny, own: flag(), extra: flag() };
  });
  const scripts = cases.map(({ allow, deny, own, extra }) => ({
    allow: allow[0],
    deny: deny[0],
    cmd: { allow: allow[1], deny: deny[1], denoArgs: extra, cmd: ["deno run", ...own, "probe.ts"].join(" ") },
  }));
  await using p = project({
    ...FILES,
    "scripts.json": { scripts: Object.fromEntries(scripts.map((each, index) => [`s${index}`, each])) },
  });
  const output = await p.out("--prefix s*");
  for (const [index, { allow, deny, own, extra }] of cases.entries()) {
    const says = (family, levels, [permission, scope]) =>
      covers(family, levels, [permission, scope]) ||
      [...own, ...extra].some((word) =>
        [`--${family}-${permission}`, `--${family}-${permission}=${scope}`].includes(word)
      );
    const actual = new RegExp(`^\\[s${index}\\] (\\w+)`, "m").exec(output)[1];
    const expected = CHECKED.map((each) =>
      says("allow", allow, each) && !says("deny", deny, each) ? "y" : "n"
    ).join("");
    assert.equal(actual, expected, JSON.stringify(scripts[index]));
  }
});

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
    await using p = project({ ...FILES, "deno.json": SETS, "scripts.json": { scripts: { a: script } } });
    if (expected === "refused") assert.match(await p.refusal("a"), /Deno would deny less "read"/);
    else assert.equal(await p.out("a"), `${expected}\n`);
  });
}

test("a permission set confines a function", ["deno@2.9.6"], async () => {
  await using p = project({
    ...FILES,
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
      ...FILES,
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
