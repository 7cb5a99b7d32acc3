// On real Deno, no combination of options grants more, or denies less, than the file says.

import { assert, project, random, test } from "../support/harness.ts";
import { PROBE_FILES } from "../support/probing.ts";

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

async function checkCases(context, from, to) {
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
  }).slice(from, to);
  const scripts = cases.map(({ allow, deny, own, extra }) => ({
    allow: allow[0],
    deny: deny[0],
    cmd: { allow: allow[1], deny: deny[1], denoArgs: extra, cmd: ["deno run", ...own, "probe.ts"].join(" ") },
  }));
  await using p = project({
    ...PROBE_FILES,
    "scripts.json": { scripts: Object.fromEntries(scripts.map((each, index) => [`s${index}`, each])) },
  });
  const output = await p.out("--prefix s*");
  for (const [index, { allow, deny, own, extra }] of cases.entries()) {
    await context.step(JSON.stringify(scripts[index]), () => {
      const says = (family, levels, [permission, scope]) =>
        covers(family, levels, [permission, scope]) ||
        [...own, ...extra].some((word) =>
          [`--${family}-${permission}`, `--${family}-${permission}=${scope}`].includes(word)
        );
      const actual = new RegExp(`^\\[s${index}\\] (\\w+)`, "m").exec(output)[1];
      const expected = CHECKED.map((each) =>
        says("allow", allow, each) && !says("deny", deny, each) ? "y" : "n"
      ).join("");
      assert.equal(actual, expected);
    });
  }
}

const NAME = "random options, flags and denoArgs grant exactly what they say";
test(`${NAME} (first cases)`, ["deno@2.9.6"], (context) => checkCases(context, 0, 24));
test(`${NAME} (later cases)`, ["deno@2.9.6", "slow"], (context) => checkCases(context, 24));
