import { assert, project, test } from "../support/harness.ts";

/** Plans all the cases with one call of vr, and reports each. */
async function plans(context, cases) {
  await using p = project({
    "scripts.json": { scripts: Object.fromEntries(cases.map(([script], i) => [`s${i}`, script])) },
  });
  const commands = await p.commands(["-m", ...cases.map((_, i) => `s${i}`)]);
  assert.equal(commands.length, cases.length);
  for (const [index, [script, expected]] of cases.entries()) {
    await context.step(JSON.stringify(script), () => assert.equal(commands[index], expected));
  }
}

test("a command that starts with a source file gets deno run", (context) =>
  plans(context, [
    ..."ts tsx mts cts js jsx mjs cjs".split(" ").map((ext) => [`a.${ext} x`, `deno run a.${ext} x`]),
    ["'my app.ts' x", "deno run 'my app.ts' x"],
    ['"my app.ts"', 'deno run "my app.ts"'],
    ["https://example.com/a.ts|cat", "deno run https://example.com/a.ts|cat"],
    ...["ENTRY=a.ts make", "a.json", "a.ts.sh", "cat a.ts", "'x' 'a.ts'"].map((text) => [text, text]),
  ]));

test("options become flags for the subcommands that take them", (context) =>
  plans(context, [
    [
      { cmd: "a.ts", allow: ["net", "write=app.log", "hrtime", "plugin"] },
      "deno run --allow-net --allow-write=app.log --allow-ffi a.ts",
    ],
    [
      { cmd: "a.ts", allow: { read: ["a", "b c"], net: false, env: [], run: "" } },
      "deno run --allow-read='a,b c' a.ts",
    ],
    [
      { cmd: "a.ts", allow: ["read=a", "read=b", "net", "net=x"] },
      "deno run --allow-read=a,b --allow-net a.ts",
    ],
    [
      { cmd: "a.ts", allow: ["net", "all"], deny: { read: "secret" } },
      "deno run --allow-all --deny-read=secret a.ts",
    ],
    [{ cmd: "deno test -Ar", allow: ["net"], reload: "x" }, "deno test -Ar"],
    [{ cmd: "deno run a.ts -A", allow: ["net"] }, "deno run --allow-net a.ts -A"],
    [{ cmd: "deno run -c x.json -A a.ts", allow: ["net"], config: "y.json" }, "deno run -c x.json -A a.ts"],
    [{ cmd: "deno run --no-lock --check a.ts", lock: "l", noCheck: true }, "deno run --no-lock --check a.ts"],
    [{ cmd: "deno run -R a.ts", allow: { read: "x" } }, "deno run -R a.ts"],
    [{ cmd: "deno -q a.ts", allow: ["net"], quiet: true }, "deno run --allow-net -q a.ts"],
    [{ cmd: "deno install", allow: ["net"] }, "deno install"],
    [{ cmd: "deno install -fg a.ts", allow: ["net"] }, "deno install --allow-net -fg a.ts"],
    [{ cmd: "deno cache a.ts", allow: ["net"], imap: "m.json" }, "deno cache --import-map=m.json a.ts"],
    [{ cmd: "deno fmt --check", allow: ["net"], check: true, unstable: true }, "deno fmt --check"],
    [{ cmd: "cd x && deno run a.ts", allow: ["net"] }, "cd x && deno run a.ts"],
    [{ cmd: "denon run a.ts", allow: ["net"] }, "denon run a.ts"],
    [{ cmd: "a.ts && deno run -A b.ts", allow: ["net"] }, "deno run --allow-net a.ts && deno run -A b.ts"],
    [
      { cmd: "a.ts", unstable: ["kv"], v8Flags: { "stack-size": 9, x: true } },
      "deno run --unstable-kv --v8-flags=--stack-size=9,--x a.ts",
    ],
    [{ cmd: "deno test", shuffle: 7, denoArgs: ["--filter", "a b"] }, "deno test --shuffle=7 --filter 'a b'"],
    [{ cmd: "a.ts", cert: "$HOME/`x`.pem" }, 'deno run --cert="${HOME}/\\`x\\`.pem" a.ts'],
  ]));

test("inner options win, maps merge by key, and false switches off", async () => {
  await using p = project(`
    allow: { net: true, read: top, write: log }
    v8Flags: [a, b]
    watch: true
    noCheck: true
    scripts:
      a:
        allow: { net: false, read: own }
        v8Flags: { a: false, c: 1 }
        check: true
        cmd: [a.ts, { cmd: b.ts, watch: false, v8Flags: false, allow: [write=more] }, { cmd: c.ts, allow: false }]
      test: deno test`);
  assert.deepEqual(await p.commands("--deno-arg=--inspect a"), [
    "deno run --allow-read=own --allow-write=log --watch --check --v8-flags=--b,--c=1 --inspect a.ts",
    "deno run --allow-read=own --allow-write=log,more --check --inspect b.ts",
    "deno run --watch --check --v8-flags=--b,--c=1 --inspect c.ts",
  ]);
  assert.deepEqual(await p.commands("test -A --watch"), [
    "deno test --no-check --v8-flags=--a,--b -A --watch",
  ]);
});

test("allow really grants and withholds", async (context) => {
  await using p = project({
    "open file": "",
    secret: "",
    "probe.ts": `
      const can = (action) => { try { action(); return "y"; } catch { return "n"; } };
      const read = (path) => can(() => Deno.readFileSync(path));
      console.log(read("open file") + read("secret") + can(() => Deno.env.get("HOME")) + can(() => Deno.hostname()));`,
    "scripts.yaml": `
      scripts:
        nnnn: probe.ts
        ynnn: { cmd: probe.ts, allow: { read: open file } }
        ynyy: { cmd: probe.ts, allow: [all], deny: [read=secret] }
        yyny: { allow: [all], cmd: [{ cmd: probe.ts, allow: { env: false } }] }
        yynn: { cmd: deno run --allow-read=secret probe.ts, allow: { read: open file } }
        yyyy: { cmd: deno run --allow-read=secret --allow-env=X --allow-sys=uid probe.ts, allow: [all] }`,
  });
  for (const name of ["nnnn", "ynnn", "ynyy", "yyny", "yynn", "yyyy"]) {
    await context.step(name, async () => {
      assert.equal(await p.out(name), `${name}\n`);
    });
  }
});

test("unstable: true opens the APIs that Deno 1's flag did", async () => {
  await using p = project(`
    unstable: true
    scripts: { a: "deno eval 'console.log(typeof Deno.openKv, typeof Deno.cron, typeof Deno.listenDatagram)'" }`);
  assert.deepEqual(await p.vr("a"), { code: 0, stdout: "function function function\n", stderr: "" });
});

test("a scoped flag never narrows a bare permission of the options, wherever it is written", async () => {
  await using p = project({
    "run.ts":
      `try { new Deno.Command("true").outputSync(); console.log("ran") } catch { console.log("denied") }`,
    "all.ts": `Deno.env.toObject(); Deno.readTextFileSync("/proc/self/status"); console.log("granted")`,
    "two.ts":
      `console.log(...["A", "$B", "C"].map((variable) => Deno.permissions.querySync({ name: "env", variable }).state))`,
    "scripts.yaml": `
      scripts:
        denied:
          allow: [all]
          deny: [run]
          cmd: [{ cmd: run.ts, denoArgs: [--deny-run=git] }, deno run --deny-run=git --deny-run=ls run.ts]
        granted: { cmd: deno run --allow-env=B -R=. all.ts, allow: [all] }
        two: { cmd: two.ts, allow: { env: A } }`,
  });
  assert.equal(await p.out("--deno-arg --deny-run=cat denied"), "denied\ndenied\n");
  assert.equal(await p.out("granted"), "granted\n");
  assert.equal(await p.out(["--deno-arg", "--allow-env=$B", "two"]), "granted granted prompt\n");
});

test("a permission that Deno takes only once joins the command's own flag", async () => {
  await using p = project(`
    scripts:
      a: { cmd: deno run --allow-net=a -E="X Y" a.ts, allow: { net: b, env: Z, read: c } }
      b: { cmd: deno --allow-run=ls a.ts --allow-run=mine, allow: [run] }`);
  assert.deepEqual(await p.commands("-m a b"), [
    'deno run --allow-read=c --allow-net=a,b -E="X Y",Z a.ts',
    "deno run --allow-run a.ts --allow-run=mine",
  ]);
});

test("--check reports the flags that Deno 2 dropped, and a run leaves them alone", async (context) => {
  await using p = project(`
    scripts:
      a: X=1 deno run --unstable --allow-hrtime --lock-write --allow-plugin a.ts --prompt
      b: deno install -A https://example.com/cli.ts
      c: deno run --allow-net --allow-net=a a.ts`);
  const { code, stderr } = await p.vr("--check");
  assert.equal(code, 0);
  for (
    const expected of [
      /2:19: warning: Deno 2 dropped --unstable/,
      /--unstable-kv/,
      /--frozen=false/,
      /--allow-ffi/,
      /add -g/,
      /limits "net"/,
    ]
  ) {
    await context.step(expected.source, () => {
      assert.match(stderr, expected);
    });
  }
  assert.match(stderr, /0 errors, 6 warnings/);
  assert.match((await p.commands("a"))[0], /--unstable --allow-hrtime --lock-write --allow-plugin/);
});

test("flags reach every spelling of a `deno run`", async () => {
  const commands = ["deno ./main", "deno jsr:@x/y", "deno npm:x", "deno.exe run x.ts", "Deno.EXE x.ts"];
  await using p = project({ "scripts.json": { allow: ["net"], scripts: { a: commands } } });
  assert.deepEqual(
    await p.commands("a"),
    commands.map((command) => command.replace(/ (?:run )?/, " run --allow-net ")),
  );
});
