import { FileSet } from "../../src/files/file_set.ts";
import { assert, project, random, test } from "../support/harness.ts";

test("globs: braces, negation in order, literal brackets, links and loops", async (context) => {
  await using p = project(
    Object.fromEntries(
      "a.ts b.js .dot.ts x/[id].ts x/(g)/c.ts x/y/d.ts node_modules/e.ts lib/f.ts".split(" ").map((
        name,
      ) => [name, ""]),
    ),
  );
  await p.sh("ln -s ../lib x/link; ln -s .. x/loop");
  const listed = (...globs) =>
    new FileSet(p.dir, globs).list({ followLinks: true }).map(({ path }) => path).join(" ");
  const cases = [
    [["*.{ts,js}"], ".dot.ts a.ts b.js"],
    [["x/**/*.ts", "!x/y", "!**/link"], "x/(g)/c.ts x/[id].ts"],
    [["x", "!x/*", "x/y/d.ts"], "x/y/d.ts"],
    [["./x/[id].ts", "x/(g)/*", "{lib,node_modules}/"], "lib/f.ts node_modules/e.ts x/(g)/c.ts x/[id].ts"],
    [["**/f.ts"], "lib/f.ts x/link x/link/f.ts"],
  ];
  for (const [globs, expected] of cases) {
    await context.step(globs.join(" "), () => assert.equal(listed(...globs), expected));
  }
  assert.equal(
    new FileSet(p.path("x"), ["../lib/*.ts", p.path("a.ts")]).list().map(({ path }) => path).join(" "),
    "../a.ts ../lib/f.ts",
  );
});

test("bare wildcards enter no node_modules, and a named folder counts whole", async () => {
  await using p = project({ "a/x": "", "a/node_modules/y": "", "node_modules/z": "" });
  const listed = (glob) => new FileSet(p.dir, [glob]).list().map(({ path }) => path).join(" ");
  for (const glob of ["**", "**/*", "./**/*", "*", "*/**", "**/*/**"]) {
    assert.equal(listed(glob), "a/x", glob);
  }
  for (const glob of ["a", "a/**", "a*"]) assert.equal(listed(glob), "a/node_modules/y a/x", glob);
});

test("a walk lists exactly the files that the set has", async () => {
  const dice = random();
  const names = ["a", "b.ts", "[id].ts", ".x", "node_modules", ".vr"];
  const paths = ["", "d/", "d/a.ts/", "e/node_modules/"].flatMap((folder) =>
    names.map((name) => folder + name)
  );
  await using p = project(Object.fromEntries(paths.map((path) => [path, ""])));
  const segments = ["*", "**", "**", "*.ts", "d", "e", "?", ...names];
  const glob = () => Array.from({ length: 1 + dice.below(3) }, () => dice.pick(segments)).join("/");
  for (let round = 0; round < 500; round++) {
    const globs = [glob(), ...Array.from({ length: dice.below(3) }, () => dice.pick(["", "!"]) + glob())];
    const set = new FileSet(p.dir, globs);
    assert.deepEqual(
      set.list().map(({ path }) => path),
      paths.filter((path) => set.has(path)).sort(),
      `${globs}`,
    );
  }
});
