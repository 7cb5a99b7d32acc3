// Who owns a file: what freshness, the cache and cleaning may do to files that scripts and users share.

import { assert, lines, project, REPO, succeeded, test } from "../support/harness.ts";

/** Writes files, runs vr, and returns its messages and the names that the commands wrote to `../log`. */
async function run(p, args, files = {}, options = {}) {
  p.write({ ...files, "../log": "" });
  const { stderr } = succeeded(await p.vr(args, options));
  return { stderr, ran: lines(p.read("../log")).join(" ") };
}

const cached = (script, files = {}) =>
  project({
    ...files,
    "scripts.json": { cache: true, scripts: { a: { ...script, cmd: `echo a >> ../log; ${script.cmd}` } } },
  });

async function inSecondCheckout(p, sources, args = "a") {
  await p.sh(`rm -rf ../second; mkdir ../second; cp -R scripts.* ${sources} ../second`);
  return await run(p, args, {}, { cwd: "../second" });
}

const FORMAT = { inputs: ["src/**/*.ts"], outputs: ["src"], cmd: "deno fmt -q src" };

test("a restore does not overwrite an edit to a file that a formatter does not list as an input", async () => {
  await using p = cached(FORMAT, { "src/a.ts": "a;\n", "src/d.json": "[ 1 ]" });
  await run(p, "a");
  await run(p, "a", { "src/d.json": "[ 2 ]" });
  assert.equal(p.read("src/d.json"), "[2]\n");
  // A run left the present content there, but it came from the user's text.
  await run(p, "a", { "src/a.ts": "b;\n" });
  await run(p, "a", { "src/d.json": "[ 3 ]" });
  await run(p, "a", { "src/a.ts": "a;\n" });
  assert.equal(p.read("src/d.json"), "[3]\n");
});

test("a restore does not bring back a source that the user deleted", async () => {
  await using p = cached(FORMAT, { "src/a.ts": "a;\n", "src/d.json": "[ 1 ]" });
  await run(p, "a");
  p.remove("src/d.json");
  await run(p, "a");
  assert.ok(!p.has("src/d.json"));
});

test("a formatter's result is restored over the same source, which keeps its permissions", async () => {
  await using p = cached(FORMAT, { "src/a.ts": "a" });
  await run(p, "a");
  await p.sh("chmod 600 src/a.ts");
  assert.equal((await run(p, "a", { "src/a.ts": "a" })).ran, "");
  assert.equal(await p.sh("cat src/a.ts; stat -c %a src/a.ts"), "a;\n600\n");
});

test("a file that git would commit stays the user's after a script has added to it", ["git"], async () => {
  await using p = cached({ inputs: ["note"], outputs: ["CHANGES"], cmd: "cat note >> CHANGES" }, {
    note: "1",
  });
  await p.sh("git init -q");
  await run(p, "a");
  await run(p, "a", { CHANGES: "mine", note: "2" });
  await run(p, "a", { note: "1" });
  await run(p, "--clean");
  assert.equal(p.read("CHANGES"), "mine21");
});

test("a run takes over an ignored output that was built by hand", ["git"], async () => {
  const files = { in: "1", "dist/app": "old", ".gitignore": "dist" };
  await using p = cached({ inputs: ["in"], outputs: ["dist"], cmd: "cp in dist/app" }, files);
  await p.sh("git init -q");
  await run(p, "a");
  await run(p, "a", { in: "2" });
  assert.deepEqual([(await run(p, "a", { in: "1" })).ran, p.read("dist/app")], ["", "1"]);
  await run(p, "--clean");
  assert.ok(!p.has("dist"));
});

test("vr keeps a copy when it replaces or deletes a file that a run wrote over the user's", async () => {
  await using p = cached({ inputs: ["in"], outputs: ["conf"], cmd: "cat in >> conf" }, { in: "1" });
  await run(p, "a");
  await run(p, "a", { conf: "mine", in: "2" });
  assert.match(
    (await run(p, "a", { in: "1" })).stderr,
    /wrote conf over a file of yours, so vr keeps a copy in .vr/,
  );
  await run(p, "a", { conf: "other", in: "3" });
  await run(p, "--clean");
  assert.equal(await p.sh("cat .vr/replaced/*/conf"), "mine2other3");
});

test("a source that appears while a formatter runs stays the user's, and is formatted next time", async () => {
  const cmd = "deno fmt -q .; [ -e new.ts ] || { echo waiting; read _ < gate; }";
  await using p = cached({ inputs: ["*.ts"], outputs: ["*.ts"], cmd }, { "a.ts": "a;\n" });
  const open = await p.gate("gate");
  const running = p.start("a");
  await running.until("waiting");
  p.write({ "new.ts": "mine" });
  await open();
  await running.done;
  for (const args of ["--clean", "a", "--clean"]) await run(p, args);
  assert.equal(p.read("new.ts"), "mine;\n");
});

test("a restore deletes an obsolete output that a later script has edited", async () => {
  await using p = project(`
    cache: true
    scripts:
      a: { inputs: [src], outputs: [dist/], clean: true, cmd: cp src/* dist }
      b: { deps: [a], outputs: [dist/], cmd: sed -i s/^/x/ dist/* }`);
  await run(p, "b", { "src/a": "a" });
  await run(p, "b", { "src/c": "c" });
  p.remove("src/c");
  await run(p, "b");
  assert.equal(await p.sh("ls dist; cat dist/*"), "a\nxa");
});

test("a script that empties its folder is restored over the files that a later script adds", async () => {
  await using p = project(`
    cache: true
    scripts:
      a: { inputs: [name], outputs: [dist/], cmd: "echo a >> ../log; rm -f dist/*; touch dist/$(cat name).js" }
      b: { deps: [a], outputs: ["dist/*.gz"], cmd: gzip -nkf dist/*.js }`);
  for (const [name, ran] of [["1", "a"], ["2", "a"], ["1", ""], ["2", ""]]) {
    assert.deepEqual([(await run(p, "b", { name })).ran, await p.sh("ls dist")], [
      ran,
      `${name}.js\n${name}.js.gz\n`,
    ]);
  }
});

test("clean deletes committed outputs that a run rewrote, and warns of unknown files", ["git"], async () => {
  await using p = project({
    "src/a": "",
    "src/b": "",
    "gen/b": "committed",
    "gen/unknown": "",
    "scripts.yaml": "scripts: { a: { inputs: [src], outputs: [gen], clean: true, cmd: cp src/* gen } }",
  });
  await p.sh("git init -q; git add .");
  assert.match((await run(p, "a")).stderr, /`clean` kept gen\/unknown/);
  p.remove("src/b");
  assert.doesNotMatch((await run(p, "a")).stderr, /warning/);
  assert.equal(await p.sh("ls gen"), "a\nunknown\n");
});

test("an edited output is a cache miss, and --why says that vr keeps it", async () => {
  await using p = cached({ inputs: ["in"], outputs: ["out"], cmd: "cp in out" }, { in: "1" });
  await run(p, "a");
  p.write({ out: "edited" });
  assert.match(await p.out("--why a"), /the output out changed\n.*not change out: no run left that content/);
  assert.equal((await run(p, "a")).ran, "a");
});

const IN_PLACE = `
  cache: true
  scripts:
    copy: { inputs: [src.txt], outputs: [out/app.txt], cmd: cp src.txt out/app.txt }
    shout: { deps: [copy], outputs: [out/app.txt], cmd: "echo shout >> ../log; sed -i 's/.*/\\\\U&!/' out/app.txt" }
    build: { inputs: [src], outputs: ["dist/*.js"], cmd: cp src/*.js dist }
    zip: { deps: [build], outputs: [dist], cmd: gzip -nkf dist/*.js }
    squash: { deps: [build], outputs: [dist], cmd: echo squash >> ../log; gzip -nf dist/*.js }`;

test("a script that edits its dependency's output sees each new version of it", async () => {
  await using p = project(IN_PLACE);
  for (const [text, ran] of [["one", "shout"], ["two", "shout"], ["two", ""], ["one", ""]]) {
    const result = await run(p, "shout", { "src.txt": text });
    assert.deepEqual([result.ran, p.read("out/app.txt")], [ran, `${text.toUpperCase()}!`]);
  }
});

test("a script that writes beside its dependency's outputs sees a new one", async () => {
  await using p = project(IN_PLACE);
  await run(p, "zip", { "src/a.js": "a" });
  await run(p, "zip", { "src/b.js": "b" });
  assert.equal(await p.sh("ls dist | xargs"), "a.js a.js.gz b.js b.js.gz\n");
});

test("a restore deletes a dependency's output that the command deletes", async () => {
  await using p = project(IN_PLACE);
  await run(p, "squash", { "src/a.js": "a" });
  assert.equal((await inSecondCheckout(p, "src", "squash")).ran, "");
  assert.equal(await p.sh("ls ../second/dist"), "a.js.gz\n");
});

test("{{ changed }} names the edited files when the inputs are the outputs", async () => {
  await using p = project({
    "a.ts": "a",
    "b.ts": "b",
    "scripts.yaml":
      `scripts: { fmt: { inputs: ["*.ts"], outputs: ["*.ts"], cmd: "deno fmt -q {{ changed }}; echo {{ changed }}" } }`,
  });
  assert.deepEqual([await p.out("fmt"), await p.out("fmt")], ["a.ts b.ts\n", ""]);
  p.write({ "b.ts": "c", "new.ts": "" });
  assert.equal(await p.out("fmt"), "b.ts new.ts\n");
});

for (
  const [name, link] of [["a folder", "mkdir real; ln -s real dist"], [
    "a file",
    "mkdir dist; touch real; ln -s ../real dist/app",
  ]]
) {
  test(`an output that is the user's link to ${name} gets each result`, async () => {
    await using p = cached({ inputs: ["in"], outputs: ["dist"], cmd: "cat in > dist/app" });
    await p.sh(link);
    for (const text of ["one", "two", "one"]) {
      await run(p, "a", { in: text });
      assert.equal(p.read("dist/app"), text);
    }
  });
}

test("a result that is written through the run's own link is not stored", async () => {
  const cmd = "mkdir -p build; touch dist/index; ln -sfn ../build dist/js; cp in dist/js/app";
  await using p = cached({ inputs: ["in"], outputs: ["dist/"], cmd }, { in: "1" });
  assert.match((await run(p, "a")).stderr, /not cached: it wrote dist\/js\/app through a link/);
  await inSecondCheckout(p, "in");
  assert.equal(p.read("../second/dist/js/app"), "1");
});

test("the sources behind a link that a run made are not the run's", async () => {
  const script = { inputs: ["in"], outputs: ["dist/"], clean: true, cmd: "ln -sfn ../public dist/assets" };
  await using p = cached(script, { in: "1", "public/logo": "mine" });
  for (const text of ["1", "2", "1"]) await run(p, "a", { in: text });
  await run(p, "--clean --force");
  assert.deepEqual([p.has("dist"), p.read("public/logo")], [false, "mine"]);
});

test("an entry holds the files that an incremental tool left alone", async () => {
  await using p = cached({ inputs: ["src"], outputs: ["o/"], cmd: "cp -u src/* o/" }, {
    "src/a": "1",
    "src/b": "1",
  });
  await run(p, "a");
  await run(p, "-f a");
  assert.equal((await inSecondCheckout(p, "src")).ran, "");
  await run(p, "a", { "src/c": "1" });
  assert.deepEqual([(await inSecondCheckout(p, "src")).ran, await p.sh("ls ../second/o | xargs")], [
    "",
    "a b c\n",
  ]);
});

test("an entry that needs unknown files does not replace the whole one", async () => {
  await using p = cached({ inputs: ["src"], outputs: ["o/"], cmd: "cp -u src/* o/" }, { "src/a": "1" });
  await run(p, "a");
  p.remove(".vr");
  await run(p, "-f a");
  assert.deepEqual([(await inSecondCheckout(p, "src")).ran, p.read("../second/o/a")], ["", "1"]);
});

for (
  const [name, cmd, change] of [
    ["of a deleted source", "cp src/* o/", "rm src/b"],
    ["with an old hash in its name", "cp src/a o/app-$(cat src/a)", "echo 2 > src/a"],
  ]
) {
  test(`a left-over output ${name} never reaches another checkout`, async () => {
    await using p = cached({ inputs: ["src", "other"], outputs: ["o/"], cmd }, {
      "src/a": "1",
      "src/b": "",
      other: "",
    });
    await run(p, "a");
    await p.sh(change);
    for (const other of ["", "later"]) {
      assert.match((await run(p, "a", { other })).stderr, /may be left over .* `clean`/);
      await inSecondCheckout(p, "src other");
      assert.equal(lines(await p.sh("ls ../second/o")).length, 1);
    }
  });
}

test("an empty output folder is not stored", async () => {
  await using p = cached({ inputs: [], outputs: ["dist/"], cmd: "[ -e built ] || touch built dist/app" });
  await run(p, "a");
  await run(p, "--clean");
  assert.match((await run(p, "-f a")).stderr, /did not make dist\/app again/);
  await run(p, "--reset");
  assert.match((await run(p, "-f a")).stderr, /not cached: its output dist holds no file/);
  assert.deepEqual([(await inSecondCheckout(p, "")).ran, p.has("../second/dist/app")], ["", true]);
});

test("a rerun that does not make a missing output again is not recorded", async () => {
  const cmd = "[ -e o/state ] || touch o/state o/a; cp in o/b";
  await using p = project({
    in: "1",
    "scripts.json": { scripts: { a: { inputs: ["in"], outputs: ["o/"], cmd } } },
  });
  await run(p, "a");
  p.remove("o/a");
  for (const text of ["1", "1", "2"]) {
    assert.match(
      (await run(p, "a", { in: text })).stderr,
      /run again next time: it did not make o\/a again.*clean: if-needed/,
    );
  }
});

for (
  const [clean, expected] of [[true, "clean clean clean clean"], ["if-needed", "kept kept clean clean"], [
    false,
    "kept kept kept kept",
  ]]
) {
  test(`clean: ${clean} after an edit, a new input, a deleted input and a changed output`, async () => {
    const cmd = "[ -e o/state ] && echo kept >> ../log || echo clean >> ../log; touch o/state; cp src/* o";
    await using p = project({
      "src/a": "",
      "o/mine": "mine",
      "scripts.json": { clean, scripts: { a: { inputs: ["src"], outputs: ["o"], cmd } } },
    });
    await run(p, "a");
    const seen = [];
    for (const change of ["echo > src/a", "touch src/b", "rm src/b", "echo more >> o/a"]) {
      await p.sh(change);
      seen.push((await run(p, "a")).ran);
    }
    assert.deepEqual([seen.join(" "), p.has("o/b"), p.read("o/mine")], [expected, !clean, "mine"]);
  });
}

test("clean spares sources, edits, and the files of other scripts, and works without inputs", async () => {
  await using p = project({
    "src/a.ts": "a",
    "scripts.yaml": `
      clean: true
      scripts:
        fmt: { inputs: [src], outputs: [src], cmd: deno fmt -q src }
        css: { outputs: [dist/], cmd: "touch dist/$NAME.css" }
        js: { outputs: [dist/], cmd: touch dist/app.js }
        patch: { deps: [js], outputs: [dist/app.js], cmd: test -e dist/app.js && echo >> dist/app.js }`,
  });
  for (const args of ["fmt", "-f fmt", "patch", "--only -f patch", "-e NAME=a css"]) await run(p, args);
  await run(p, "-e NAME=b css", { "dist/a.css": "edited" });
  await run(p, "-e NAME=c css");
  assert.equal(await p.sh("ls src dist | xargs"), "dist: a.css app.js c.css src: a.ts\n");
});

test("an inherited cache needs outputs, and a script's own does not", async () => {
  await using p = project({
    lock: "",
    "scripts.yaml": `
      cache: true
      scripts:
        install: { inputs: [lock], cmd: echo install >> ../log }
        lint: { inputs: [lock], outputs: [], cmd: echo lint >> ../log }
        test: { inputs: [lock], cache: true, cmd: echo test >> ../log }`,
  });
  await run(p, "*");
  assert.equal((await inSecondCheckout(p, "lock", "*")).ran, "install");
});

test("a link that leads above an input is not followed, so the script runs until the link is excluded", async () => {
  const file = (inputs) => ({
    "scripts.json": { scripts: { a: { inputs, cmd: "cat app/root/conf >> ../log" } } },
  });
  await using p = project({ ...file(["app"]), "app/main": "" });
  await p.sh("ln -s .. app/root; ln -s . app/self");
  await run(p, "a", { conf: "1" });
  const { ran, stderr } = await run(p, "a", { conf: "2" });
  assert.equal(ran, "2");
  assert.match(stderr, /the link app\/root .* is not followed/);
  p.write(file(["app", "!app/root", "app/root/conf"]));
  for (const [conf, ran] of [["2", "2"], ["2", ""], ["3", "3"]]) {
    assert.deepEqual(await run(p, "--log-level warn a", { conf }), { ran, stderr: "" });
  }
});

for (
  const paths of ['inputs: [""]', 'inputs: [a, " "]', 'outputs: [{ name: "" }]', 'inputs: ["{{ var.none }}"]']
) {
  test(`${paths} is an error`, async () => {
    await using p = project(`{ variables: { none: "" }, scripts: { a: { ${paths}, cmd: "true" } } }`);
    assert.match(await p.refusal("a"), /empty/);
  });
}

for (const hasRun of [true, false]) {
  test(`--clean keeps the sources in an output folder ${hasRun ? "after" : "before"} a run`, async () => {
    await using p = project({
      "src/gen.ts": "import './lib.ts'; Deno.writeTextFileSync('src/made.ts', '');",
      "src/lib.ts": "",
      "src/other.ts": "",
      "scripts.yaml":
        "scripts: { gen: { inputs: auto, outputs: [src], allow: [write], cmd: deno run src/gen.ts } }",
    });
    if (hasRun) await run(p, "gen");
    await run(p, "--clean --force");
    assert.equal(await p.sh("ls src | xargs"), "gen.ts lib.ts other.ts\n");
  });
}

test("--clean keeps what another script reads, under any name, unless a run created it", async () => {
  await using p = project({
    "data/a": "a",
    "conf/.env": "A=1",
    "scripts.yaml": `
      scripts:
        fix: { outputs: [data, conf, made], cmd: echo fixed >> data/a; touch made }
        use: { inputs: [alias/a, made], envFile: conf/.env, cmd: "true" }`,
  });
  await p.sh("ln -s data alias");
  for (const args of ["--clean", "fix", "--clean"]) await run(p, args);
  assert.deepEqual([p.read("data/a"), p.has("conf/.env"), p.has("made")], ["afixed\n", true, false]);
});

test("--clean keeps what the user put among the outputs, until --force", async () => {
  await using p = project({
    "dist/old": "",
    "scripts.yaml": "scripts: { a: { outputs: [dist/], cmd: touch dist/a dist/b } }",
  });
  await run(p, "--clean");
  assert.ok(!p.has("dist"));
  await run(p, "a");
  const { stderr } = await run(p, "--clean", { "dist/a": "edited", "dist/notes": "" });
  assert.match(stderr, /kept what no run left there .*: dist\/a, dist\/notes\n.*deleted dist\/b/);
  await run(p, "--clean --force");
  assert.ok(!p.has("dist"));
});

test("--clean compares names as a file system that ignores case does", [
  "git",
  "mkfs.exfat",
  "mount.exfat-fuse",
  "losetup",
  "root",
], async () => {
  await using p = project();
  const device =
    (await p.sh("truncate -s 16M ../disk; mkfs.exfat ../disk >/dev/null; losetup -f --show ../disk")).trim();
  await using mounted = new AsyncDisposableStack();
  mounted.defer(() => p.sh(`umount ${p.dir}; losetup -d ${device}`, { cwd: ".." }));
  await p.sh(`mount.exfat-fuse ${device} project >/dev/null 2>&1`, { cwd: ".." });
  p.write({
    "CHANGELOG.md": "edited",
    "Src/Main.ts": "source",
    "scripts.yaml": `
      scripts:
        a: { outputs: [changelog.md, src/main.ts, OUT], cmd: "true" }
        b: { inputs: [Src], outputs: [out], cmd: touch Out }`,
  });
  await p.sh("git init -q; git add CHANGELOG.md");
  await p.out("b");
  await p.out("--clean a");
  assert.deepEqual(["CHANGELOG.md", "Src/Main.ts", "Out"].map((name) => p.has(name)), [true, true, false]);
});

const TURNS = `
  cache: true
  scripts:
    prod: { inputs: [], outputs: [dist/app], cmd: echo prod | tee dist/app; read _ < gate }
    dev: { outputs: [dist], cmd: echo dev | tee dist/app }
    linked: { outputs: ["alias/*"], cmd: echo linked }
    styles: { outputs: ["dist/*.css", "other/"], cmd: echo styles }
    rest: { outputs: [dist, "!dist/app"], cmd: echo rest }
    serve: { service: true, outputs: [dist], cmd: echo served | tee dist/app }`;

for (const [name, cwd] of [["dev", "."], ["linked", "."], ["outer", "../outer"]]) {
  test(`${name} waits for another vr whose outputs overlap`, async () => {
    await using p = project({
      "scripts.yaml": TURNS,
      "../outer/scripts.yaml": "scripts: { outer: { outputs: [../project/dist], cmd: echo outer } }",
    });
    await p.sh("mkdir dist; ln -s dist alias");
    const open = await p.gate("gate");
    const first = p.start("prod");
    await first.until("prod");
    const second = p.start(name, { cwd });
    await second.until("waiting for another vr, which is running prod");
    assert.equal(second.stdout, "");
    await open();
    for (const { done } of [first, second]) succeeded(await done);
    await inSecondCheckout(p, "", "prod");
    assert.equal(p.read("../second/dist/app"), "prod\n");
  });
}

test("scripts with other outputs do not wait, and a service that writes meanwhile keeps a result out of the cache", async () => {
  await using p = project(TURNS);
  const open = await p.gate("gate");
  const first = p.start("prod");
  await first.until("prod");
  for (const name of ["styles", "rest", "serve"]) await p.out(name);
  await open();
  assert.match(succeeded(await first.done).stderr, /prod is not cached: another script/);
});

test("overlapping scripts of one run take turns, and steps and nested calls do not wait for their caller", async () => {
  const cmd = "mkdir busy && vr nested && rmdir busy";
  const writers = Object.fromEntries([1, 2, 3, 4].map((index) => [`w${index}`, { outputs: ["dist/"], cmd }]));
  const nested = { outputs: ["dist/x"], cmd: "touch dist/x" };
  await using p = project({
    "scripts.json": {
      scripts: {
        ...writers,
        nested,
        outer: { outputs: ["dist"], pll: [{ script: "w1" }, { script: "w2" }] },
      },
    },
  });
  assert.doesNotMatch(succeeded(await p.vr("-j 4 w*")).stderr, /waiting|warning/);
  await p.out("outer");
});

test("two scripts that each call into the other's outputs do not deadlock", async () => {
  await using p = project(`
    scripts:
      a: { outputs: [x/], cmd: [echo > meet, { script: intoY }] }
      b: { outputs: [y/], cmd: [read _ < meet, { script: intoX }] }
      intoX: { outputs: [x/f], cmd: touch x/f }
      intoY: { outputs: [y/f], cmd: touch y/f }`);
  await p.sh("mkfifo meet");
  await p.out("-j 2 -m a b");
  for (const result of await Promise.all([p.vr("a"), p.vr("b")])) succeeded(result);
});

test("--check warns of unrelated scripts that claim one file", async () => {
  await using p = project(`
    scripts:
      prod: { outputs: [dist/app], cmd: x }
      dev: { outputs: [dist], cmd: x }
      js: { outputs: ["web/**/*.js"], cmd: x }
      css: { outputs: ["web/**/*.css"], cmd: x }
      minify: { deps: [js], outputs: ["web/*.min.js"], cmd: x }
      linux: { os: linux, outputs: [bin], cmd: x }
      windows: { os: windows, outputs: [bin], cmd: x }`);
  const { diagnostics } = JSON.parse(await p.out("--check --json"));
  assert.deepEqual(diagnostics.map(({ message }) => message), [
    '"dev" and "prod" both have dist/app in their outputs',
  ]);
});

async function openFixture(name) {
  const p = project();
  await p.sh(`cp -R "$FROM/." . && mv state .vr`, {
    env: { FROM: `${REPO}/tests/fixtures/formats/${name}` },
  });
  Object.assign(p.env, { VR_CACHE_DIR: p.path("store"), VR_CACHE_KEY: "key" });
  return p;
}

for (const name of ["project-1", "project-1-generated"]) {
  test(`the files of ${name} skip, restore, and say which outputs a run made`, ["x86_64-linux"], async () => {
    await using p = await openFixture(name);
    assert.match((await run(p, "build")).stderr, /is fresh/);
    const source = p.read("source.txt");
    await run(p, "build", { "source.txt": "other" });
    assert.match((await run(p, "build", { "source.txt": source })).stderr, /restored/);
    await using untouched = await openFixture(name);
    if (name.endsWith("generated")) await untouched.out("--reset");
    await untouched.out("--clean");
    assert.ok(!untouched.has("made.txt"));
  });
}
