import { FileSet } from "../../src/files/file_set.ts";
import { assert, project, test } from "../support/harness.ts";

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
