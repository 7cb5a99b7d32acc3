// These tests run on Deno's Windows build under Wine, with Wine's cmd. They share one install, which takes a while.

import { assert, lines, REPO, succeeded, test } from "../support/harness.ts";
import { VERSION } from "../../src/version.ts";
import { checkout, npm } from "../support/installing.ts";
import { assertWordsArrive, EXAMPLE_OUTPUT } from "../support/portable.ts";
import { Windows, windowsPath, WINE_NEEDS } from "../support/wine.ts";

const PRINT = { "print.js": "console.log(JSON.stringify(Deno.args));" };
const parseLines = (text) => lines(text).map((line) => JSON.parse(line));
const CASES = {};

CASES["an npm install without scripts gives a vr that Node starts, and a nested vr works"] = async (
  windows,
) => {
  const p = windows.project({
    ...PRINT,
    "scripts.yaml": "scripts: { a: vr b, b: echo nested& exit 7, args: print.js }",
  });
  // Wine's cmd cannot run npm's shim for a Node program, so this runs what the shim names.
  const launcher = /"%_prog%" +"%dp0%(.*?)"/.exec(windows.read(`${windows.prefix}/vr.cmd`))[1];
  const launch = (...words) =>
    windows.run(["node", windowsPath(windows.prefix) + launcher, ...words], { cwd: p.dir });
  const words = ["a b", 'q"&', "", "é日"];
  assert.deepEqual(parseLines((await launch("args", ...words)).stdout), [words]);
  assert.deepEqual(await launch("--version"), { code: 0, stdout: `${VERSION}\n`, stderr: "" });
  const { code, stdout } = await launch("a");
  assert.deepEqual([code, stdout], [7, "nested\n"]);
};

CASES["arguments stay literal under cmd, also through a batch file"] = async (windows) => {
  const p = windows.project({
    ...PRINT,
    "scripts.json": {
      scripts: {
        args: "print.js",
        nested: "vr args",
        placed: 'print.js "$2" $1 dir\\$1 "$@"',
        lines: 'vr args "$@"\ndeno run print.js "$@"',
      },
    },
  });
  const words = ['q"&echo INJ', "a b", '"', 'a\\"b\\', "^x", "(a)|<b>", "", "é日", "!x!", "a=b,c;d"];
  // Wine's cmd, unlike Microsoft's, expands `%` again in the arguments of a batch file.
  const withPercent = [...words, "%PATH%", "100%"];
  assert.deepEqual(parseLines(await p.out(["args", ...withPercent])), [withPercent]);
  assert.deepEqual(parseLines(await p.out(["nested", ...words])), [words]);
  assert.deepEqual(parseLines(await p.out(["lines", ...words])), [words, words]);
  assert.deepEqual(parseLines(await p.out(["placed", "a b", "&"])), [["&", "a b", "dir\\a b", "a b", "&"]]);
  assert.match(await p.refusal(["args", "a\nb"]), /line break[^]*shell: portable/);
};

CASES["a command of several lines runs them all"] = async (windows) => {
  const p = windows.project({
    "tool.cmd": "@echo tool\r\n",
    "scripts.json": {
      scripts: {
        a: 'echo one\nset X=two\ntool\n@tool\n>log.txt tool\nif exist tool.cmd tool\nif not "a b"=="c" (tool)\necho (tool) to do tool\nif exist tool.cmd (\n  echo %X%\n)\nexit 5',
      },
    },
  });
  const { code, stdout } = await p.vr("a");
  assert.deepEqual([code, stdout], [5, "one\ntool\ntool\ntool\ntool\n(tool) to do tool\ntwo\n"]);
};

CASES["`Path` is PATH, and deno.exe gets its flags"] = async (windows) => {
  const p = windows.project({
    "tools/own.cmd": "@echo own\r\n",
    "x.ts": "console.log(Deno.env.get('A'))",
    "scripts.yaml": `
      allow: [env]
      env: { Path: "{{ vr.root }}/tools;{{ env.Path }}", A: seen }
      scripts: { a: [own, deno.exe run x.ts, 'DENO .\\x.ts'] }`,
  });
  assert.equal(await p.out("a"), "own\nseen\nseen\n");
};

CASES["an input is tracked with either slash, in either case, and on another drive"] = async (windows) => {
  const p = windows.project({});
  const other = windows.path("other/x.txt");
  const inputs = {
    "routes/[id].ts": "routes/\\[id\\].ts",
    "a/b/x.ts": "a\\**\\*.TS",
    "Lower/x.ts": `${p.windowsDir.toLowerCase().replaceAll("\\", "/")}/lower/X.ts`,
    "Rooted/x.ts": `${p.windowsDir.slice(2)}\\rooted`,
    [other]: `z:${other.replace("x.txt", "*.txt")}`,
  };
  const scripts = Object.fromEntries(
    Object.values(inputs).map((glob, index) => [`s${index}`, { inputs: [glob], cmd: `echo ${index}` }]),
  );
  const writeAll = (text) => p.write(Object.fromEntries(Object.keys(inputs).map((path) => [path, text])));
  p.write({ "scripts.json": { scripts } });
  const runAll = async () => lines(await p.out(["-j1", "--no-prefix", "s*"])).join("");
  writeAll("one");
  assert.deepEqual([await runAll(), await runAll()], ["01234", ""]);
  writeAll("two");
  assert.equal(await runAll(), "01234");
};

CASES["an edit that keeps the size and the time is seen, and an unchanged file is not read"] = async (
  windows,
) => {
  const p = windows.project({
    "a.txt": "one",
    "scripts.yaml": "scripts: { a: { inputs: [a.txt], cmd: type a.txt } }",
  });
  await windows.sh(`touch -d 2020-01-01 ${p.path("a.txt")}`);
  assert.equal(await p.out("a"), "one");
  assert.equal(await p.out("a"), "");
  await windows.sh(`printf two > ${p.path("a.txt")}; touch -d 2020-01-01 ${p.path("a.txt")}`);
  assert.equal(await p.out("a"), "two");
};

CASES["outputs, folders and path templates work with cmd's own commands, and with the cache"] = async (
  windows,
) => {
  const p = windows.project({ "sub/in/a b.txt": "one" });
  p.write({
    "scripts.json": {
      scripts: {
        a: {
          cache: true,
          cwd: `${p.windowsDir.slice(2)}\\sub`,
          inputs: ["in"],
          outputs: ["out\\o.txt", "out/p.txt"],
          cmd: [
            'copy "{{ vr.root }}/sub/{{ self.inputs.0 }}/a b.txt" {{ self.outputs.0 }}',
            "copy {{ vr.cwd }}/out/o.txt {{ self.outputs.1 }}",
          ],
        },
      },
    },
  });
  assert.equal(succeeded(await p.vr("a")).stderr, "");
  await p.out("--clean a");
  assert.ok(!p.has("sub/out/o.txt"));
  assert.match((await p.vr("a")).stderr, /restored from the cache/);
  assert.deepEqual([p.read("sub/out/o.txt"), p.read("sub/out/p.txt")], ["one", "one"]);
};

CASES["a workspace builds in order, and again only what an edit reaches"] = async (windows) => {
  const member = (name, dependencies = {}) => ({
    [`packages/${name}/package.json`]: {
      name,
      version: "1.0.0",
      dependencies,
      scripts: { build: `echo built ${name}` },
    },
    [`packages/${name}/src/x.js`]: "1",
  });
  const p = windows.project({
    "package.json": { workspaces: ["packages/*"] },
    "scripts.yaml": "workspace: { scripts: { build: { deps: [^build], inputs: [src] } } }",
    ...member("app", { lib: "*" }),
    ...member("lib"),
    ...member("other"),
  });
  const build = async (args, options) => (await p.out(args, options)).match(/(?<=built )\w+/g) ?? [];
  assert.deepEqual(await build("build", { cwd: "packages/app" }), ["lib", "app"]);
  assert.deepEqual(await build("--filter .\\Packages\\Other build"), ["other"]);
  p.write({ "packages/lib/src/x.js": "2" });
  assert.deepEqual(await build("--all build"), ["lib", "app"]);
};

CASES["a timeout ends the whole tree, although Wine's taskkill cannot"] = async (windows) => {
  const p = windows.project({
    "wait.js": "Deno.writeTextFileSync('started', ''); setInterval(() => {}, 1000);",
    "scripts.yaml": "allow: [write]\nscripts: { a: { timeout: 8s, cmd: cmd /c deno run -A wait.js 4711 } }",
  });
  assert.deepEqual([(await p.vr("a")).code, p.has("started")], [124, true]);
  assert.equal((await windows.exec(["pgrep", "-f", "wait.js 4711"])).stdout, "");
};

CASES["watch mode sees an edit in a new folder, and restarts a service"] = async (windows) => {
  const p = windows.project({
    "src/a.txt": "one",
    "serve.js":
      "console.log('files:', [...Deno.readDirSync('src')].length, Deno.readTextFileSync('src/a.txt')); setInterval(() => {}, 1000);",
    "scripts.yaml":
      "scripts: { a: { service: true, inputs: ['SRC\\**\\*.txt'], cmd: serve.js, allow: [read] } }",
  });
  const running = p.start("--watch a");
  await running.until("files: 1 one");
  p.write({ "src/a.txt": "two" });
  await running.until("files: 1 two");
  p.write({ "src/new/b.txt": "" });
  await running.until("files: 2 two");
};

CASES["a Task Tree recipe calls tt, which refuses a flag that vr reads in another way"] = async (windows) => {
  const p = windows.project({
    "tasktree.yaml": "tasks: { a: { cmd: tt b }, b: { cmd: echo b }, c: { cmd: tt --clean } }",
  });
  assert.equal(await p.out("a"), "b\n");
  assert.match(await p.refusal("c"), /does not take --clean/);
};

CASES["the portable example prints what it prints on Linux"] = async (windows) => {
  const p = windows.project({ "pages/.keep": "" });
  await windows.sh(`cp -R ${REPO}/examples/portable/. ${p.dir} && rm -rf ${p.dir}/.vr ${p.dir}/out`);
  assert.equal(await p.out("--no-prefix show"), EXAMPLE_OUTPUT);
};

CASES["arguments and templates arrive byte for byte through the portable shell"] = async (windows) => {
  const p = windows.project({});
  await assertWordsArrive(p, (args) => p.out(args));
};

CASES["a variable counts in each of cmd's forms, and a file dependency in either case"] = async (windows) => {
  const p = windows.project(`
    scripts:
      make: { inputs: [], outputs: [dist/app.txt], cmd: "echo %SHA:~0,3%> dist\\\\app.txt" }
      a: { deps: ['.\\Dist\\App.txt'], inputs: [], cmd: "type dist\\\\app.txt & if defined PROD echo prod" }`);
  const run = (env) => p.out("--no-prefix a", { env });
  assert.deepEqual(
    [await run({ SHA: "abcd" }), await run({ SHA: "wxyz" }), await run({ SHA: "wxyz", PROD: "1" })],
    ["abc\n", "wxy\n", "wxy\nprod\n"],
  );
};

CASES["a variable counts directly after the variable of a `for`"] = async (windows) => {
  const p = windows.project({
    "scripts.json": { scripts: { a: { inputs: [], cmd: "echo start\nfor %%i in (a) do echo %%i%SHA%" } } },
  });
  await p.out("a", { env: { SHA: "1" } });
  assert.match(await p.out("a", { env: { SHA: "2" } }), /^start\n/);
};

test("on Windows", WINE_NEEDS, async (context) => {
  await using windows = new Windows();
  const pack = async () =>
    await npm(windows, ["pack", "--pack-destination", windows.base], await checkout(windows));
  await Promise.all([windows.boot(), pack()]);
  await windows.install(`${windows.base}/vr-${VERSION}.tgz`);
  for (const [name, body] of Object.entries(CASES)) await context.step(name, () => body(windows));
});
