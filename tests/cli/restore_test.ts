// What the cache may store and restore among files that scripts and users share.

import { assert, lines, project, test } from "../support/harness.ts";
import { gitTest, repository } from "../support/repositories.ts";
import { cached, inSecondCheckout, run } from "../support/runs.ts";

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
    /conf may hold text that no run wrote, so vr keeps a copy in .vr/,
  );
  await run(p, "a", { conf: "other", in: "3" });
  await run(p, "--clean");
  assert.equal(await p.sh("cat .vr/replaced/*/conf.bkp"), "mine2other3");
});

test("a source that appears while a formatter runs is formatted next time, and is never deleted", async () => {
  const cmd = "deno fmt -q {{ changed }}; [ -e new.ts ] || { echo waiting; read _ < gate; }";
  await using p = cached({ inputs: ["*.ts"], outputs: ["*.ts"], cmd }, { "a.ts": "a;\n" });
  const open = await p.gate("gate");
  const running = p.start("a");
  await running.until("waiting");
  p.write({ "new.ts": "mine" });
  await open();
  await running.done;
  await run(p, "a");
  assert.equal(p.read("new.ts"), "mine;\n");
  assert.match((await run(p, "--clean")).stderr, /new.ts may hold text/);
  assert.equal(await p.sh("cat a.ts .vr/replaced/*/new.ts.bkp"), "a;\nmine;\n");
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

test("a script that empties its folder leaves none of the files that a later script added", async () => {
  await using p = project(`
    cache: true
    scripts:
      a: { inputs: [name], outputs: [dist/], cmd: "echo a >> ../log; rm -f dist/*; touch dist/$(cat name).js" }
      b: { deps: [a], outputs: ["dist/*.gz"], cmd: gzip -nkf dist/*.js }`);
  for (const name of ["1", "2", "1", "2"]) {
    await run(p, "b", { name });
    assert.equal(await p.sh("ls dist"), `${name}.js\n${name}.js.gz\n`);
  }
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

test("a result is not stored without a node_modules that its wildcards pass over", async () => {
  const cmd = "mkdir -p dist/esm/node_modules; touch dist/a.js dist/esm/node_modules/b.js";
  const report = async (outputs, files = {}) => {
    await using p = cached({ inputs: [], outputs, cmd }, files);
    return (await run(p, "a")).stderr;
  };
  for (const glob of ["dist/**/*.js", "{dist,lib}/**/*.js", "**/dist/**/*.js"]) {
    assert.match(await report([glob]), /not cached: no wildcard enters dist\/esm\/node_modules/);
  }
  for (const outputs of [["dist"], ["dist/*.js"], ["dist/**/*.js", "!**/node_modules"]]) {
    assert.equal(await report(outputs), "");
  }
  assert.equal(await report(["**/*.js"], { "node_modules/x.js": "", "dist/esm/package.json": {} }), "");
});

test("a run that leaves an earlier output alone is recorded, and only --why and the debug log say that it is not cached", async () => {
  await using p = cached({ inputs: ["src"], outputs: ["o/"], cmd: "cp -u src/* o/" }, { "src/a": "1" });
  const reason = /not cached: it did not write o\/a, .*`clean`/;
  await run(p, "a");
  assert.doesNotMatch(await p.out("--why a"), reason);
  assert.equal((await run(p, "a", { "src/b": "1" })).stderr, "");
  assert.match(await p.out("--why a"), /^a is fresh\n/);
  assert.match(await p.out("--why a"), reason);
  assert.match((await run(p, "--log-level debug --force a")).stderr, reason);
  assert.equal((await inSecondCheckout(p, "src")).ran, "a");
});

test("after --clean, a run that no longer makes a left-over is cached", async () => {
  await using p = cached({ inputs: ["src"], outputs: ["o/"], cmd: "cp src/* o/" }, {
    "src/a": "",
    "src/b": "",
  });
  await run(p, "a");
  p.remove("src/b");
  for (const args of ["a", "--clean", "a"]) await run(p, args);
  assert.deepEqual([(await inSecondCheckout(p, "src")).ran, await p.sh("ls ../second/o")], ["", "a\n"]);
});

test("a tool whose state is not declared does not put half a result in the cache", async () => {
  const cmd = "for f in a b; do cmp -s src/$f state/$f || cp src/$f o/; done; rm -rf state; cp -R src state";
  await using p = cached({ inputs: ["src"], outputs: ["o/"], cmd }, { "src/a": "1", "src/b": "1" });
  await run(p, "a");
  p.remove("o");
  assert.match((await run(p, "a", { "src/a": "2" })).stderr, /did not make o\/b again/);
  await inSecondCheckout(p, "src");
  assert.equal(await p.sh("cat ../second/o/*"), "21");
});

test("a tool whose state was changed by hand gets a warning and another run, and nothing wrong is cached", async () => {
  const tool =
    "for f in a b; do grep -qsx $f$(cat src/$f) state || cp src/$f o/; done; for f in a b; do echo $f$(cat src/$f); done > state";
  const script = { inputs: ["src"], outputs: ["o/", "state"], clean: "if-needed", cmd: tool };
  await using p = cached(script, { "src/a": "1", "src/b": "1" });
  await run(p, "a");
  const { stderr } = await run(p, "a", { "src/a": "2", state: `${p.read("state")}by hand` });
  assert.match(stderr, /run again next time: it did not make o\/b again, and `clean` had to keep state/);
  await run(p, "a");
  assert.equal(await p.sh("cat o/*"), "21");

  await using first = cached(script, { "src/a": "1", "src/b": "1", state: "b1\n" });
  assert.match((await run(first, "a")).stderr, /`clean` kept state.*delete its old outputs/);
  for (const text of "431") await run(first, "a", { "src/a": text });
  await inSecondCheckout(first, "src");
  for (const args of ["--clean", "a"]) await run(first, args);
  assert.equal(await first.sh("cat o/* ../second/o/*"), "1111");
});

test("a tool that was run by hand, and then finds nothing to do, is not recorded", async () => {
  const tool = "cmp -s src/a state || { [ -e state ] || cp src/b o; cp src/a o; cp src/a state; }";
  await using p = cached({ inputs: ["src"], outputs: ["o/", "state"], clean: "if-needed", cmd: tool }, {
    "src/a": "1",
    "src/b": "1",
  });
  await run(p, "a");
  p.write({ "src/a": "2" });
  await p.sh(tool);
  for (const text of "223") {
    assert.match((await run(p, "a", { "src/a": text })).stderr, /run again next time: it did not make o\/b/);
  }
  await inSecondCheckout(p, "src");
  await run(p, "a");
  assert.equal(await p.sh("cat o/* ../second/o/*"), "3131");
});

test("an output that was built by hand is copied once, however often it is restored", ["git"], async () => {
  const files = { "dist/app": "by hand", ".gitignore": "dist" };
  await using p = cached({ inputs: ["in"], outputs: ["dist"], cmd: "cp in dist/app" }, files);
  await p.sh("git init -q");
  const copied = [];
  for (const text of "121212") copied.push(/keeps a copy/.test((await run(p, "a", { in: text })).stderr));
  assert.deepEqual(copied, [false, false, true, false, false, false]);
  assert.equal(lines(await p.sh("ls .vr/replaced")).length, 1);
});

test("a run after a build by hand is recorded, although a file with a hash in its name is not made again", async () => {
  const build = "rm -f o/hashed-*; [ -e o/cache ] || touch o/cache; mktemp o/hashed-XXXXXX";
  await using p = cached({ inputs: [], outputs: ["o/"], cmd: build });
  await run(p, "a");
  await p.sh(build);
  assert.deepEqual(await run(p, "a"), { stderr: "", ran: "a" });
  assert.equal((await run(p, "a")).ran, "");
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
      assert.doesNotMatch((await run(p, "a", { other })).stderr, /warning/);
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

test("a file that appears among the sources that a script edits is not cached, and is kept as a copy", async () => {
  const cmd = "cat src/a > src/index; [ -e src/new ] || { echo waiting; read _ < gate; }";
  await using p = cached({ inputs: ["src"], outputs: ["src/*"], cmd }, { "src/a": "a" });
  const open = await p.gate("gate");
  const running = p.start("a");
  await running.until("waiting");
  p.write({ "src/new": "mine" });
  await open();
  assert.match((await running.done).stderr, /appeared among its inputs while it ran/);
  await run(p, "--clean");
  assert.equal(await p.sh("cat src/a; cat src/new 2>/dev/null || cat .vr/replaced/*/src/new.bkp"), "amine");
});

test("a file that appears in a folder that is both input and output is never deleted", async () => {
  const cmd = "echo x > src/index; [ -e ../done ] || { echo waiting; read _ < gate; }";
  await using p = cached({ inputs: ["src"], outputs: ["src/"], clean: true, cmd });
  const open = await p.gate("gate");
  const running = p.start("a");
  await running.until("waiting");
  p.write({ "src/new": "mine", "../done": "" });
  await open();
  await running.done;
  for (const args of ["--clean", "--force a", "--clean"]) await run(p, args);
  assert.equal(await p.sh("cat .vr/replaced/*/src/new.bkp"), "mine");
});

test("a function whose file is edited after it was loaded is not recorded or cached", async () => {
  const module = (text) =>
    `export default { scripts: {
      wait: "[ -e ../done ] || { echo waiting; read _ < gate; }",
      a: { after: "wait", inputs: [], outputs: ["out"], cache: true, cmd: () => Deno.writeTextFileSync("out", "${text}") },
    } };`;
  await using p = project({ "scripts.ts": module("old") });
  const open = await p.gate("gate");
  const running = p.start("--many wait a");
  await running.until("waiting");
  p.write({ "scripts.ts": module("new"), "../done": "" });
  await open();
  assert.match((await running.done).stderr, /scripts.ts changed while it ran/);
  await run(p, "a", { "scripts.ts": module("old") });
  assert.equal(p.read("out"), "old");
});

for (const [inputs, outputs] of [["src", "src/*.js"], ["src/**", "src"], ["src/*.js", "src"]]) {
  test(`a first source that appears among the outputs ${outputs} is kept, with the inputs ${inputs}`, async () => {
    const cmd = "echo x > src/index.js; [ -e ../done ] || { echo waiting; read _ < gate; }";
    await using p = cached({ inputs, outputs, clean: true, cmd: `mkdir -p src; ${cmd}` });
    const open = await p.gate("gate");
    const running = p.start("a");
    await running.until("waiting");
    p.write({ "src/mine.js": "mine", "../done": "" });
    await open();
    await running.done;
    await run(p, "--force a");
    assert.equal(await p.sh("cat .vr/replaced/*/src/mine.js.bkp"), "mine");
  });
}

test("a function whose file is edited and changed back while it runs is not recorded", async () => {
  const module = `export default { scripts: { a: { inputs: [], cmd: async () => {
    console.log("waiting");
    await Deno.readTextFile("gate");
  } } } };`;
  await using p = project({ "scripts.ts": module });
  const open = await p.gate("gate");
  const running = p.start("a");
  await running.until("waiting");
  for (const text of ["", module]) p.write({ "scripts.ts": text });
  await open();
  assert.match((await running.done).stderr, /scripts.ts changed while it ran/);
});

gitTest("a restore keeps a copy of a removed output that git does not ignore", async () => {
  await using p = await repository({
    ".gitignore": "*.tmp",
    "scripts.yaml":
      "scripts: { a: { cache: true, inputs: [name], outputs: [out/], cmd: 'touch out/$(cat name).sql out/$(cat name).tmp' } }",
  });
  for (const name of ["one", "two"]) await run(p, "a", { name });
  assert.match((await run(p, "a", { name: "one" })).stderr, /\.vr\/replaced.*restored/s);
  assert.equal(await p.sh("ls out; ls .vr/replaced/*/out"), "one.sql\none.tmp\ntwo.sql.bkp\n");
});
