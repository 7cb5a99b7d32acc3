import { assert, DENO, freePort, project, REPO, succeeded, test } from "../support/harness.ts";
import { PAGES } from "../support/pages.ts";
import { EXAMPLE_OUTPUT } from "../support/portable.ts";

async function example(name) {
  const p = project();
  await p.sh(`cp -R "$FROM/." . && rm -rf .vr out */*/out */*/.vr`, {
    env: { FROM: `${REPO}/examples/${name}` },
  });
  return p;
}

test("examples/hello, as the README runs it", async () => {
  await using p = project();
  const [, words] = /npx --yes deno@\S+ (run -A cli.ts --file [^#]*?) +#/.exec(PAGES[0][1]);
  const options = { cwd: REPO, env: { VR_HOOKS: "false" } };
  assert.equal(succeeded(await p.exec([DENO, ...words.split(" ")], options)).stdout, "Hello, world!\n");
});

test("examples/web-app", ["slow"], async () => {
  await using p = await example("web-app");
  const env = { PORT: String(freePort()) };
  assert.match(await p.out("ci", { env }), /the home page greets \.\.\. ok/);
  assert.match((await p.vr("ci", { env })).stderr, /2 ran, 2 fresh/);
});

test("examples/monorepo", async () => {
  await using p = await example("monorepo");
  assert.equal(await p.out(), "MONOREPO!\n");
  assert.match((await p.vr("build")).stderr, /0 ran, 2 fresh/);
});

test("examples/task-file", async () => {
  await using p = await example("task-file");
  await p.sh(`sed -i "s|../../mod.ts|$REPO/mod.ts|" tasks.ts`, { env: { REPO } });
  const { stdout } = succeeded(await p.exec([DENO, "run", "-A", "tasks.ts", "report", "--unit", "rows"]));
  assert.equal(stdout, `${(await p.sh("wc -l < tasks.ts")).trim()} rows\n`);
});

test("examples/portable", ["deno@2.9.6"], async () => {
  await using p = await example("portable");
  assert.equal(await p.out("--no-prefix show"), EXAMPLE_OUTPUT);
});
