import { actsAsLinux } from "../../src/system/platform.ts";
import { assert, freePort, isAlive, lines, project, test, VR } from "../support/harness.ts";
import { SERVER } from "../support/servers.ts";

const IDLE = "watching for changes";

/** Starts `vr --watch`. `after` makes a change, and returns the stdout of all that follows, up to the next rest. */
async function watching(p, args, options = {}) {
  const running = p.start(`--no-prefix --watch ${args}`, options);
  let seen = 0;
  const rest = async () => {
    await running.until(IDLE);
    // The two streams are separate pipes, so stdout is read from a file that the scripts write.
    const all = p.has("../log") ? lines(p.read("../log")) : [];
    return all.slice(seen, seen = all.length).join(" ");
  };
  return Object.assign(running, {
    first: await rest(),
    rest,
    after: async (change) => (await p.sh(change), await rest()),
  });
}

const log = (text) => `echo ${text} >> ../log`;

test("saves by rename, new folders, deletions and bursts each give one run of what they affect", async () => {
  await using p = project({
    "src/a.txt": "a",
    "docs/d.md": "d",
    "scripts.yaml": `
      scripts:
        build: { inputs: ["src/**/*.txt"], outputs: [src/out.txt], cmd: "echo $$ > src/out.txt; ${
      log("build$(find src -name '*.txt' | grep -c .)")
    }" }
        docs: { inputs: [docs], envFile: { path: .env, optional: true }, cmd: ${log("docs$V")} }
        all: { deps: [build, docs] }`,
  });
  const vr = await watching(p, "-j 1 all");
  assert.equal(vr.first, "build2 docs");
  assert.equal(await vr.after("echo b > src/.a.tmp; mv src/.a.tmp src/a.txt"), "build2");
  assert.equal(await vr.after("mv src/a.txt src/a~; echo c > src/a.txt; rm src/a~"), "build2");
  assert.equal(await vr.after("mkdir -p src/x/y; echo > src/x/y/new.txt"), "build3");
  assert.equal(await vr.after("echo more >> src/x/y/new.txt"), "build3");
  assert.equal(await vr.after("rm -r src/x; mkdir -p src/x/y"), "build2");
  assert.equal(await vr.after("echo > src/x/y/again.txt"), "build3");
  assert.equal(await vr.after("mv src/x ../x; mkdir -p src/x/y"), "build2");
  assert.equal(await vr.after("echo > src/x/y/third.txt"), "build3");
  assert.equal(await vr.after("for i in $(seq 1000); do echo > src/$i.txt; done"), "build1003");
  assert.equal(
    await vr.after("touch src/a.txt; echo > src/other.log; echo > unrelated; echo V=1 > .env"),
    "docs1",
  );
  assert.equal((await vr.kill("SIGINT")).code, 130);
});

test("with no inputs the root is watched, less what git ignores and the script's outputs", async () => {
  await using p = project({
    ".gitignore": "ignored/\n*.log\n!keep.log",
    "sub/.gitignore": "local",
    "ignored/x": "",
    "scripts.yaml": `scripts: { a: { outputs: [out], cmd: "echo $$ > out; echo $$ > run.log; ${
      log("ran")
    }" } }`,
  });
  await p.sh(
    "mkdir -p .git/objects; for i in $(seq 200); do mkdir -p node_modules/p$i .git/objects/$i; done",
  );
  const vr = await watching(p, "a");
  await p.sh(
    "echo > ignored/x; echo > sub/local; echo > node_modules/p1/x; echo > .git/index; echo > .a.swp",
  );
  assert.equal(await vr.after("echo > keep.log"), "ran");
  assert.deepEqual(vr.stderr.match(/changed: .*/g), ["changed: keep.log"]);
  if (!actsAsLinux()) return;
  assert.ok(Number(await p.sh(`cat /proc/${vr.child.pid}/fdinfo/* | grep -c '^inotify'`)) <= 3);
});

test("changes during a run queue one more, after the old processes are gone", async () => {
  await using p = project({
    "in.txt": "1",
    "scripts.yaml": `
      scripts:
        a:
          inputs: [in.txt]
          cmd: |
            ${log("$(cat in.txt)")}
            ! ps -o stat= -p $(cat ../pid) | grep -v Z || ${log("overlap")}
            sleep 1000 & echo $! > ../pid
            if [ -e ../hold ]; then rm ../hold; echo holding; read _ < ../gate; fi`,
  });
  const open = await p.gate("../gate");
  const vr = await watching(p, "a");
  await p.sh("touch ../hold; echo 2 > in.txt");
  await vr.until("holding");
  await p.sh("echo 3 > in.txt; echo 4 > in.txt");
  await open();
  assert.equal(await vr.rest(), "2 4");
  await vr.kill("SIGTERM");
  assert.ok(!isAlive(p.read("../pid")));
});

test("a formatter that rewrites its inputs comes to rest, and so does a script that never writes the same", [
  "slow",
], async () => {
  await using p = project({
    "a.txt": "lower",
    "scripts.yaml": `
      scripts:
        fmt: { inputs: [a.txt], cmd: "tr a-z A-Z < a.txt > ../next; mv ../next a.txt; ${log("fmt")}" }
        stamp: "echo $$ >> stamps; ${log("stamp")}"`,
  });
  const fmt = await watching(p, "fmt");
  assert.equal(fmt.first, "fmt fmt");
  assert.equal(await fmt.after("echo again > a.txt"), "fmt fmt");
  await fmt.kill("SIGTERM");
  p.remove("../log");
  const stamp = await watching(p, "stamp");
  assert.match(stamp.stderr, /not running again for stamps/);
  assert.equal(await stamp.after("echo > b.txt"), "stamp");
});

test("a broken script file and a failed run do not end it", async () => {
  const file = (cmd) => `echo 'scripts: { a: { inputs: [], cmd: ${cmd} } }' > scripts.yaml`;
  await using p = project("scripts: [");
  const vr = await watching(p, "a");
  assert.equal(await vr.after(file(log("one"))), "one");
  assert.equal(await vr.after("echo 'scripts: {' > scripts.yaml"), "");
  assert.equal(await vr.after("rm scripts.yaml"), "");
  assert.equal(await vr.after(file("exit 3")), "");
  assert.equal(await vr.after(file(log("two"))), "two");
  assert.match(vr.stderr, /invalid YAML[^]*invalid YAML[^]*cannot read[^]*exit code 3/);
  assert.match(await p.refusal("-w nothing"), /no script named/);
});

test("a named pipe in a watched folder does not hang it", ["slow"], async () => {
  await using p = project(`scripts: { a: ${log("ran")} }`);
  const open = await p.gate("pipe");
  const vr = await watching(p, "a");
  await Promise.all([open(), p.sh("cat pipe")]);
  assert.equal(await vr.after("mkdir sub; echo > sub/new"), "ran");
});

test("a script of another root is left alone", async () => {
  await using p = project({
    "scripts.yaml": "imports: [{ file: '*/scripts.yaml' }]",
    "one/scripts.yaml": "scripts: { test: echo one >> ../../log }",
    "two/scripts.yaml": "scripts: { test: echo two >> ../../log }",
  });
  const vr = await watching(p, "-j 1 *:test");
  assert.deepEqual([vr.first, await vr.after("echo > two/new")], ["one two", "two"]);
});

test(
  "a service restarts only for its own fingerprint, and stays up when a rebuild fails",
  ["slow"],
  async () => {
    const port = freePort();
    await using p = project({
      "server.ts": SERVER,
      "source.txt": "first",
      "scripts.yaml": `
      scripts:
        build: { inputs: [source.txt], outputs: [text.txt], cmd: "! grep -q bad source.txt && tr -d ' ' < source.txt > text.txt" }
        db: { service: true, cmd: ${log("db")}; exec sleep 1000 }
        server:
          deps: [build, db]
          inputs: auto
          service: { ready: { port: ${port} } }
          env: { PORT: ${port} }
          allow: [all]
          cmd: [${log("server")}, server.ts]
        dev: { deps: [server] }`,
    });
    const served = async () =>
      await (await fetch(`http://127.0.0.1:${port}`, { headers: { connection: "close" } })).text();
    const vr = await watching(p, "dev");
    assert.deepEqual([vr.first, await served()], ["db server", "first"]);
    for (const text of ["second", "third"]) {
      assert.deepEqual([await vr.after(`echo ${text} > source.txt`), await served()], ["server", text]);
    }
    assert.equal(await vr.after("echo 'th ird' > source.txt"), "");
    assert.deepEqual([await vr.after("echo bad > source.txt"), await served()], ["", "third"]);
    assert.equal(await vr.after("echo third > source.txt; echo >> server.ts"), "server");
    await p.sh("kill -KILL $(cat pid)");
    await vr.until("server failed with exit code 137");
    assert.equal(await vr.after("echo ' # note' >> scripts.yaml"), "server");
    assert.doesNotMatch(vr.all, /in use/i);
    await vr.kill("SIGINT");
    assert.ok(!isAlive(p.read("pid")));
  },
);

test("a restart is announced, and a script that is not tracked is never called fresh", async () => {
  await using p = project({
    "a.txt": "",
    "lib/scripts.yaml": "scripts: { lint: 'true' }",
    "scripts.yaml": `
      imports: [{ file: lib, as: lib }]
      scripts:
        a: { service: true, inputs: [a.txt], cmd: cat }
        b: { service: true, inputs: [], cmd: cat }
        dev: { deps: [a, b, "lib:lint"] }`,
  });
  const vr = await watching(p, "dev");
  await vr.after("echo > a.txt");
  assert.deepEqual(vr.stderr.match(/(?:restarting \w+|\S+ is (?:fresh|not affected))$/gm).sort(), [
    "b is not affected",
    "lib:lint is not affected",
    "restarting a",
  ]);
});

const UNWANTED_FILES = {
  "an editor's files among the inputs": [
    "inputs: [src], ",
    "true",
    "echo > src/.a.ts.swp; echo > 'src/#a.ts#'; echo > src/a.ts~",
  ],
  "a file that core.excludesFile ignores": [
    "",
    "git config --global core.excludesFile '~/rules'; echo '*.tmp' > ~/rules",
    "echo > a.tmp",
  ],
  "a file that git's default ignore file has": [
    "",
    "mkdir -p ~/.config/git; echo '*.tmp' > ~/.config/git/ignore",
    "echo > a.tmp",
  ],
};

for (const [name, [inputs, setUp, write]] of Object.entries(UNWANTED_FILES)) {
  test(`no run is started by ${name}`, ["git"], async () => {
    await using p = project({
      "src/a.ts": "",
      "scripts.yaml": `scripts: { a: { ${inputs}cmd: ${log("ran")} } }`,
    });
    await p.sh(`git init -q; ${setUp}`);
    const vr = await watching(p, "a");
    await vr.after(`${write}; echo > src/a.ts`);
    assert.deepEqual(vr.stderr.match(/changed: .*/g), ["changed: src/a.ts"]);
  });
}

test("the files that a scripts.ts imports are watched, even while one is broken", async () => {
  await using p = project({
    "scripts.ts": `import { word } from "./words/first.ts";
      export default { scripts: { a: { inputs: [], cmd: \`echo \${word} >> ../log\` } } };`,
    "words/first.ts": 'export { word } from "./second.ts";',
    "words/second.ts": 'export const word = "one";',
  });
  const vr = await watching(p, "a");
  assert.equal(await vr.after("sed s/one/two/ words/second.ts > ../next; mv ../next words/second.ts"), "two");
  assert.equal(await vr.after("sed s/second/third/ words/first.ts > ../next; mv ../next words/first.ts"), "");
  assert.equal(await vr.after("sed s/two/three/ words/second.ts > words/third.ts"), "three");
});

test("a folder that vr may not read is named once, and the watch goes on", ["unshare", "linux"], async () => {
  await using p = project({ "pgdata/file": "", "scripts.yaml": `scripts: { a: ${log("ran")} }` });
  await p.sh("chmod 0 pgdata");
  // In a user namespace that maps it to another id, not even root can read the folder.
  const vr = p.spawn(["unshare", "--map-user=1000", "--map-group=1000", ...VR, "--watch", "a"]);
  await vr.until(IDLE);
  await p.sh("mkdir new; echo > new/file");
  await vr.until(IDLE);
  await p.sh("chmod 700 pgdata");
  assert.deepEqual([vr.stderr.match(/not watching .*,/g), p.read("../log")], [
    ["not watching pgdata,"],
    "ran\nran\n",
  ]);
});

test("each later run begins with a line that has the time", async () => {
  await using p = project({ in: "1", "scripts.yaml": "scripts: { a: { inputs: [in], cmd: 'true' } }" });
  const vr = await watching(p, "a");
  await vr.after("echo 2 > in");
  assert.match(vr.stderr, /^vr: watching for changes\nvr: ─+ \d\d:\d\d:\d\d ─+\nvr: changed: in\n/);
});

test("neither an output nor a touch queues a run while a service starts", ["slow"], async () => {
  await using p = project({
    "gen/a.ts": "",
    "gen/b.ts": "",
    "main.ts": 'import "./gen/a.ts"; import "./gen/b.ts";',
    "other.txt": "1",
    "scripts.yaml": `
      scripts:
        once: { outputs: [gen/a.ts], cmd: echo // $$ > gen/a.ts; touch main.ts }
        watcher: { service: true, outputs: [gen/b.ts], cmd: sleep 1000 }
        dev:
          deps: [once, watcher]
          inputs: [auto, other.txt]
          cmd: [main.ts, read _ < gate; echo up; sleep 1000]
          service: { ready: { line: up } }`,
  });
  const open = await p.gate("gate");
  const running = p.start("-w dev");
  // This line comes later than a notice of a queued run would.
  await running.until("dev is not ready yet");
  await open();
  await running.until(IDLE);
  p.write({ "gen/b.ts": "// written by the watcher", "other.txt": "2" });
  await running.until("changed: other.txt\n");
  assert.doesNotMatch(running.stderr, /queued|gen\//);
});
