import { toFileUrl } from "../../src/base/path.ts";
import { assert, DENO, isAlive, lines, project, REPO, succeeded, test } from "../support/harness.ts";

const IMPORTS = { "deno.json": { imports: { vr: toFileUrl(`${REPO}/mod.ts`) } } };

test("a function gets its arguments, match, folder and environment", async () => {
  await using p = project({
    "sub/x": "",
    "scripts.ts": `
      const print = (...values: unknown[]) => console.log(JSON.stringify(values));
      export default { scripts: {
        words: ({ args }) => print(args),
        typed: { args: [{ n: { default: 1 } }, "$who"], cwd: "sub", cmd({ args }) { print(args, Deno.env.get("who"), Deno.cwd()); } },
        "say:*": ["echo first", async ({ match }) => print(await match)],
      } };`,
  });
  assert.deepEqual(JSON.parse(await p.out(["words", "é ü", "--x"])), [["é ü", "--x"]]);
  assert.deepEqual(JSON.parse(await p.out("typed 5 me")), [{ n: 5, who: "me" }, "me", p.path("sub")]);
  assert.equal(await p.out("say:hi"), 'first\n[["say:hi","hi"]]\n');
  assert.equal(await p.out("-n words"), "function scripts.words\n");
  const many = Array.from({ length: 5000 }, (_, index) => `word-${index}`.padEnd(40));
  assert.deepEqual(JSON.parse(await p.out(["words", ...many])), [many]);
});

test("deps may hold script objects and functions, which run in parallel", async () => {
  await using p = project({
    "scripts.ts": `
      const shared = { cmd: "echo shared" };
      async function writer() { await Deno.writeTextFile("meet", "from writer"); }
      const reader = { deps: [shared], cmd: async () => console.log(await Deno.readTextFile("meet")) };
      export default { scripts: { shared, all: { deps: [writer, reader, shared] } } };`,
  });
  await p.sh("mkfifo meet");
  assert.equal(await p.out("-j 2 --no-prefix all"), "shared\nfrom writer\n");
  assert.doesNotMatch(await p.out("--list"), /^ +writer/m);
});

test("allow confines a function, and an error shows at the user's own line", async (context) => {
  await using p = project({
    open: "open",
    secret: "secret",
    "scripts.ts": `
      type Unused = number;
      const show = (path: string) => () => console.log(Deno.readTextFileSync(path));
      export default { scripts: {
        free: show("secret"),
        allowed: { allow: { read: "open" }, cmd: show("open") },
        confined: { allow: { read: "open" }, cmd: show("secret") },
        nothing: { allow: false, cmd: show("open") },
        boom() {
          throw new Error("went wrong");
        },
      } };`,
  });
  assert.deepEqual([await p.out("free"), await p.out("allowed")], ["secret\n", "open\n"]);
  for (const name of ["confined", "nothing"]) {
    await context.step(name, async () => {
      assert.match((await p.vr(name)).stderr, /NotCapable: Requires read access/);
    });
  }
  const { code, stderr } = await p.vr("boom");
  assert.equal(code, 1);
  assert.match(stderr, /^Error: went wrong\n +at .*scripts\.ts:9:11\)?\nvr: boom failed/);
});

test("Ctrl-C stops a function, even a busy one", ["script"], async () => {
  await using p = project({
    "scripts.js": "export default { scripts: { spin() { console.log(`pid ${Deno.pid}.`); for (;;); } } };",
  });
  const running = p.terminal("spin");
  const [, pid] = await running.until(/pid (\d+)\./);
  running.type("\x03");
  assert.deepEqual([(await running.done).code, isAlive(pid)], [130, false]);
});

test("a task file runs itself with no vr installed", async () => {
  await using p = project({
    ...IMPORTS,
    "tasks.ts": `
      import { run } from "vr";
      await run({ scripts: {
        inner: { allow: [], cmd: () => console.log("inner") },
        outer: { deps: ["inner"], cmd: ["vr inner", () => Deno.exit(6)] },
      } });`,
  });
  const { code, stdout } = await p.exec([DENO, "run", "-A", "tasks.ts", "outer"]);
  assert.deepEqual([code, lines(stdout)], [6, ["inner", "inner"]]);
  assert.equal(await p.out("--file tasks.ts inner"), "inner\n");
});

test("the public types accept a sound file and reject a slip, and their examples run", ["slow"], async () => {
  const examples = ["mod.ts", "src/config/schema/types.ts"].flatMap((file) => {
    const blocks = Deno.readTextFileSync(`${REPO}/${file}`).matchAll(/```ts\n(.*?) \* ```/gs);
    return [...blocks].map(([, code]) => code.replace(/^ \* ?/gm, ""));
  });
  await using p = project({
    ...IMPORTS,
    ...Object.fromEntries(examples.map((code, index) => [`example${index}.ts`, code])),
    "slip.ts":
      'import { defineConfig } from "vr"; defineConfig({ scripts: { a: { cmd: "x", gitHook: "precommit" } } });',
  });
  succeeded(await p.exec([DENO, "check", ...examples.map((_, index) => `example${index}.ts`)]));
  assert.match((await p.exec([DENO, "check", "slip.ts"])).stderr, /precommit/);
  assert.equal(examples.length, 7);
  assert.equal(await p.out("--file example1.ts double 21"), "42\n");
  assert.deepEqual(await p.commands("--file example6.ts start"), ["deno run --allow-net server.ts"]);
  p.write({ "scripts.yaml": "scripts: { build: printf 'built%s' }" });
  const outputs = {
    0: "",
    2: "Hello\n",
    3: '[ "build" ]\n',
    4: `[ "printf 'built%s' --minify" ]\n`,
    5: "built\n",
  };
  for (const [index, output] of Object.entries(outputs)) {
    assert.equal(succeeded(await p.exec([DENO, "run", "-A", `example${index}.ts`])).stdout, output);
  }
});
