// Each test runs a program that imports the library, so that it can see what the library prints and leaves behind.

import { assert, DENO, isAlive, project, REPO, succeeded, test } from "../support/harness.ts";

const BUNDLE = Deno.env.get("VR_TEST_MAIN")?.replace(/vr\.js$/, "library/mod.js");

function writeProgram(p, body, library = BUNDLE ?? `${REPO}/mod.ts`) {
  p.write({
    "../program.js": `import { execute, load, plan, VrError } from ${JSON.stringify(library)};
      const statuses = ({ scripts }) => Object.fromEntries(scripts.map(({ label, status }) => [label, status]));
      const refusal = (promise) => promise.then(() => "no error", (e) => e instanceof VrError ? e.message : String(e));
      console.log(JSON.stringify(await (async () => { ${body} })()));`,
  });
  return [DENO, "run", "-qA", "--no-config", "--no-lock", "../program.js"];
}

/** Runs the body of a function, and returns its result. Any other output fails the test. */
async function evaluate(p, body, { library, ...options } = {}) {
  const { stdout, stderr } = succeeded(await p.exec(writeProgram(p, body, library), options));
  assert.equal(stderr, "");
  return JSON.parse(stdout);
}

test("load, plan and execute run a graph, and skip it the second time", async () => {
  await using p = project({
    "in": "text",
    "sub/file": "",
    "scripts.yaml": `
      default: all
      scripts:
        copy: { desc: Copies, inputs: [in], outputs: [out], cmd: cp in out; echo é; echo err >&2 }
        all: { private: true, deps: [copy], args: [{ n: { type: int } }], cmd: "echo {{ arg.n }} $MORE" }`,
  });
  const result = await evaluate(
    p,
    `const project = await load({ cwd: "sub" });
    const planned = await plan(project, "all", { args: ["--n", 7], env: { MORE: "more" } });
    const events = [];
    const first = await execute(planned, { onEvent: (event) => events.push(event) });
    const later = [statuses(await execute(planned)), statuses(await execute(planned, { force: true }))];
    const printed = (stream) => events.filter((event) => event.stream === stream).map(({ text }) => text).join("");
    const steps = events.filter(({ type }) => type !== "output").map(({ type, name }) => type + " " + name);
    return { project, planned, first, later, steps, stdout: printed("stdout"), stderr: printed("stderr") };`,
  );
  const file = p.path("scripts.yaml");
  assert.deepEqual(result, {
    project: {
      file,
      root: p.dir,
      default: "all",
      scripts: [{ name: "copy", description: "Copies", private: false, file }, {
        name: "all",
        private: true,
        file,
      }],
    },
    planned: {
      warnings: [],
      scripts: [
        { name: "copy", label: "copy", deps: [], commands: ["cp in out; echo é; echo err >&2"] },
        { name: "all", label: "all", deps: ["copy"], commands: ["echo 7 $MORE"] },
      ],
    },
    first: {
      code: 0,
      scripts: [{ name: "copy", label: "copy", status: "ran" }, { name: "all", label: "all", status: "ran" }],
    },
    later: [{ copy: "fresh", all: "ran" }, { copy: "ran", all: "ran" }],
    steps: ["start copy", "finish copy", "start all", "finish all"],
    stdout: "é\n7 more\n",
    stderr: "err\n",
  });
  assert.match((await p.vr("-e MORE=more copy")).stderr, /copy is fresh/);
});

test("a script that fails is a result", async () => {
  await using p = project(`
    scripts: { bad: exit 3, step: "true", good: [{ script: step }], after: { deps: [bad], cmd: "true" } }`);
  const { code, scripts } = await evaluate(
    p,
    `return await execute(await plan(await load(), ["after", "good"]), { jobs: 1, keepGoing: true });`,
  );
  assert.equal(code, 3);
  assert.deepEqual(Object.fromEntries(scripts.map(({ name, label: _, ...rest }) => [name, rest])), {
    bad: { status: "failed", code: 3, error: "bad failed with exit code 3" },
    after: { status: "not-run" },
    step: { status: "ran" },
    good: { status: "ran" },
  });
});

test("every script of a plan gets a finish event", async () => {
  await using p = project(
    "scripts: { ok: 'true', group: { deps: [ok] }, bad: exit 1, last: { deps: [group, bad], cmd: x } }",
  );
  const finished = await evaluate(
    p,
    `const scripts = [];
    const onEvent = (event) => event.type === "finish" && scripts.push(event);
    await execute(await plan(await load(), "last"), { onEvent, keepGoing: true });
    return [scripts.length, statuses({ scripts })];`,
  );
  assert.deepEqual(finished, [4, { ok: "ran", group: "ran", bad: "failed", last: "not-run" }]);
});

test("a mistake in a file is a VrError with its place", async () => {
  await using p = project({
    "scripts.yaml": "scripts:\n  a: { cmd: x, retries: many }",
    "top.yaml": "scripts: 5",
  });
  const found = await evaluate(
    p,
    `const diagnostics = (promise) => promise.catch((e) => e instanceof VrError && e.diagnostics);
    return [await diagnostics(plan(await load(), "a")), await diagnostics(load({ file: "top.yaml" }))];`,
  );
  const printed = async (file) =>
    JSON.parse((await p.vr(["--check", "--json", "--file", file])).stdout).diagnostics;
  assert.deepEqual(found, [await printed("scripts.yaml"), await printed("top.yaml")]);
  assert.deepEqual([found[0][0].file, found[0][0].line, found[0][0].column], [p.path("scripts.yaml"), 2, 25]);
});

test("a wrong call is a VrError that names the cause", async (t) => {
  await using p = project("scripts: { a: touch ran }");
  const cases = {
    'load({ cwd: "missing" })': /missing is not a folder/,
    'load({ file: "missing.yaml" })': /missing.yaml/,
    'plan(project, "b")': /no script named "b"/,
    "plan(project, [])": /name a script/,
    'plan({ ...project }, "a")': /that load\(\) has returned/,
    'plan(project, "a", { args: ["\\0"] })': /an argument holds a NUL/,
    'plan(project, "a", { args: "x" })': /must be a list/,
    'plan(project, "a", { args: [undefined] })': /an argument must be a string/,
    'plan(project, "a", { env: { "A=B": "" } })': /cannot be the name/,
    'plan(project, "a", { runner: "none" })': /no runner named/,
    "execute(project)": /that plan\(\) has returned/,
    'execute(await plan(project, "a"), { jobs: 0 })': /whole number from 1/,
  };
  const calls = Object.keys(cases).map((call) => `await refusal(${call})`);
  const messages = await evaluate(p, `const project = await load(); return [${calls}];`);
  for (const [index, [call, expected]] of Object.entries(cases).entries()) {
    await t.step(call, () => assert.match(messages[index], expected));
  }
  assert.ok(!p.has("ran"));
});

const WAITS = `
  scripts:
    wait: { cmd: "sleep 1000 & echo $! > pid; echo started; wait", defer: touch cleaned }
    next: { deps: [wait], cmd: touch ran }`;

test("an aborted run stops its processes and cleans up", async () => {
  await using p = project(WAITS);
  const result = await evaluate(
    p,
    `const planned = await plan(await load(), "next");
    const controller = new AbortController();
    const onEvent = ({ type }) => type === "output" && controller.abort();
    const results = [await execute(planned, { signal: controller.signal, onEvent })];
    results.push(await execute(planned, { signal: controller.signal }));
    return results.map((result) => [result.code, statuses(result)]);`,
  );
  assert.deepEqual(result, [
    [143, { wait: "stopped", next: "not-run" }],
    [143, { wait: "not-run", next: "not-run" }],
  ]);
  assert.deepEqual([isAlive(p.read("pid").trim()), p.has("cleaned"), p.has("ran")], [false, true, false]);
});

test("a listener that throws stops the run, and execute rejects", async () => {
  await using p = project(WAITS);
  const message = await evaluate(
    p,
    `const onEvent = ({ type }) => { if (type === "output") throw new Error("mine"); };
    return await refusal(execute(await plan(await load(), "next"), { onEvent }));`,
  );
  assert.deepEqual([message, isAlive(p.read("pid").trim()), p.has("ran")], ["Error: mine", false, false]);
});

test("two runs at once share no variables, output or fate", async () => {
  const module = (name, cmd) =>
    `console.log("loading"); console.error("loading"); Deno.env.set("WHO", "${name}");
    export default { scripts: { a: ${JSON.stringify(cmd)} } };`;
  await using p = project({
    "one/scripts.ts": module("one", "echo $WHO; read _ < ../gate; echo $INIT_CWD"),
    "two/scripts.ts": module("two", "echo $WHO; exec sleep 1000"),
  });
  await p.gate("gate");
  const result = await evaluate(
    p,
    `const start = async (cwd, signal) => {
      const run = { output: "", started: Promise.withResolvers() };
      const onEvent = ({ text = "" }) => { run.output += text; if (text) run.started.resolve(); };
      run.result = execute(await plan(await load({ cwd }), "a"), { signal, onEvent });
      await run.started.promise;
      return run;
    };
    const controller = new AbortController();
    const [one, two] = await Promise.all([start("one"), start("two", controller.signal)]);
    controller.abort();
    const stopped = (await two.result).code;
    await Deno.writeTextFile("gate", "\\n");
    return [stopped, (await one.result).code, one.output, two.output, Deno.env.has("WHO"), Deno.cwd()];`,
  );
  assert.deepEqual(result, [143, 0, `one\n${p.path("one")}\n`, "two\n", false, p.dir]);
});

test("two runs of one tracked script in one process take turns", async () => {
  await using p = project("scripts: { a: { inputs: [], outputs: [log], cmd: echo ran >> log } }");
  const result = await evaluate(
    p,
    `const planned = await plan(await load(), "a");
    return (await Promise.all([execute(planned), execute(planned)])).map((result) => statuses(result).a).sort();`,
  );
  assert.deepEqual([result, p.read("log")], [["fresh", "ran"], "ran\n"]);
});

test("a run reads no input, installs no hook and keeps no signal handler", ["git"], async () => {
  await using p = project("scripts: { a: { gitHook: pre-commit, cmd: cat > input } }");
  await p.sh("git init -q");
  const running = p.spawn(
    writeProgram(
      p,
      `await execute(await plan(await load(), "a"));
      console.log("done");
      await new Promise(() => setInterval(() => {}, 1000));`,
    ),
  );
  await running.type("typed\n");
  await running.until("done");
  assert.equal((await running.kill("SIGTERM")).code, 143);
  assert.deepEqual([p.read("input"), p.has(".git/hooks/pre-commit")], ["", false]);
});

test("a nested vr, a function, a service and a cached log all reach the listener", async (t) => {
  for (const library of [`${REPO}/mod.ts`, BUNDLE].filter(Boolean)) {
    await t.step(library.split("/").at(-1), async () => {
      await using p = project({
        "scripts.ts": `export default { scripts: {
          inner: () => console.log("function"),
          server: { service: { ready: { line: "up" } }, cmd: "echo up; exec sleep 1000" },
          a: { deps: ["server"], cmd: "vr inner" },
          b: { cache: true, inputs: [], outputs: ["out"], cmd: "echo logged | tee out" },
        } };`,
      });
      const body = `const project = await load();
        let output = "";
        const run = async (name) =>
          statuses(await execute(await plan(project, name), { onEvent: ({ text = "" }) => output += text }));
        return [await run("a"), await run("b"), await Deno.remove("out").then(() => run("b")), output];`;
      assert.deepEqual(await evaluate(p, body, { library }), [
        { server: "ready", a: "ran" },
        { b: "ran" },
        { b: "restored" },
        "up\nfunction\nlogged\nlogged\n",
      ]);
    });
  }
});

test("the values of env files are hidden in a plan and in errors", async () => {
  await using p = project({
    ".env": "TOKEN=hunter2hunter2",
    "scripts.yaml": `
      envFile: .env
      scripts: { a: "echo {{ env.TOKEN }}", b: { cwd: "{{ env.TOKEN }}", cmd: "true" } }`,
  });
  const [planned, result] = await evaluate(
    p,
    `const planned = await plan(await load(), ["a", "b"]);
    return [planned, await execute(planned)];`,
  );
  assert.match(planned.scripts[0].commands[0], /^echo .*TOKEN/);
  assert.equal(result.code, 2);
  assert.doesNotMatch(JSON.stringify([planned, result]), /hunter2/);
});

test("defineConfig infers the types of args, and accepts what has the general types", ["slow"], async () => {
  await using p = project({
    "deno.json": { imports: { vr: `${REPO}/mod.ts` } },
    "a.ts": Deno.readTextFileSync(`${REPO}/tests/fixtures/inferred_args.ts`),
  });
  succeeded(await p.exec([DENO, "check", "a.ts"]));
});

test("execute needs `yes` for a script with `confirm`", async () => {
  await using p = project("scripts: { a: { confirm: Sure?, cmd: echo >> log } }");
  const [refused, code] = await evaluate(
    p,
    `const planned = await plan(await load(), "a");
    return [await refusal(execute(planned)), (await execute(planned, { yes: true })).code];`,
  );
  assert.match(refused, /a asks "Sure\?"/);
  assert.deepEqual([code, p.read("log")], [0, "\n"]);
});

test("a skip and an allowed failure are in the results and the events", async () => {
  await using p = project(`
    scripts:
      off: { if: "false", cmd: "true" }
      flaky: { allowFailure: true, cmd: exit 3 }
      all: { deps: [off, flaky], cmd: "true" }`);
  const [code, statuses, messages] = await evaluate(
    p,
    `const messages = [];
    const onEvent = ({ message }) => message && messages.push(message);
    const result = await execute(await plan(await load(), "all"), { jobs: 1, onEvent });
    return [result.code, statuses(result), messages];`,
  );
  assert.deepEqual([code, statuses], [0, { off: "skipped", flaky: "failed", all: "ran" }]);
  assert.deepEqual(messages, [
    "off is skipped: `false` exited with 1",
    "flaky failed with exit code 3, which is allowed",
  ]);
});

test(
  "without permissions, and under Node, the error names the cause",
  ["node", "$VR_TEST_MAIN"],
  async () => {
    await using p = project({
      "scripts.yaml": "scripts: { a: 'true' }",
      "../package.json": { type: "module" },
    });
    const command = writeProgram(p, "return await refusal(load());");
    const confined = command.map((word) => word === "-qA" ? "-q" : word);
    assert.match(succeeded(await p.exec(confined)).stdout, /Deno does not allow vr to read/);
    assert.match(
      succeeded(await p.exec(["node", "../program.js"])).stdout,
      /needs Deno, and does not run on Node/,
    );
  },
);
