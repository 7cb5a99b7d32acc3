// How a name, a pattern or a path finds its script.

import { assert, lines, project, test } from "../support/harness.ts";
import { quietly } from "../support/runs.ts";

test("a reference looks among the children, the siblings, then outward; a colon means the top", async () => {
  await using p = project(`
    scripts:
      lint: echo top lint
      fmt: echo top fmt
      app:
        env: { WHO: app }
        scripts:
          lint: echo $WHO lint
          ci:
            deps: [own, lint, fmt, ":lint"]
            scripts: { own: echo own }
          fmt2: { deps: [fmt] }`);
  assert.equal(await p.out(quietly("app:ci")), "own\napp lint\ntop fmt\ntop lint\n");
  assert.match(await p.refusal("app"), /only holds other scripts\n.*app:lint, app:ci/);
});

test("wildcards run every match, and pattern scripts answer when no name does", async () => {
  await using p = project(`
    scripts:
      test:a: echo a
      test:b: echo b
      test:all: { deps: ["test:*"] }
      say:hi: echo exact
      say:*: echo {{ match.1 }}
      /(\\d+)x(\\d+)/: echo $(( {{ match.1 }} * {{ match.2 }} ))`);
  assert.equal(await p.out(quietly("test:*")), "a\nb\n");
  assert.equal(await p.out(quietly("test:all")), "a\nb\n");
  assert.equal(await p.out("say:hi"), "exact\n");
  assert.equal(await p.out(["say:$(id) x"]), "$(id) x\n");
  assert.equal(await p.out("6x7"), "42\n");
  assert.match(await p.refusal("none:*"), /no script matches/);
  p.write({ "more.yaml": "scripts: { 'f:*': 'echo {{ match.1 }}', 'old*': echo old }" });
  assert.match(await p.refusal("--file more.yaml f:*"), /it is a pattern/);
  assert.equal(await p.out("--file more.yaml old*"), "old\n");
  assert.deepEqual(await p.vr("--check"), { code: 0, stdout: "", stderr: "" });
});

test("abbreviations must be switched on, and unique", async () => {
  const scripts = "scripts: { createHello: echo 1, compile-all: echo 2 }";
  await using p = project({ "scripts.yaml": `abbreviations: true\n${scripts}`, "off.yaml": scripts });
  assert.deepEqual([await p.out("cH"), await p.out("cre"), await p.out("cA")], ["1\n", "1\n", "2\n"]);
  assert.match(await p.refusal("c"), /several scripts\n.*createHello, compile-all/);
  assert.match(await p.refusal("--file off.yaml cre"), /no script named/);
});

test("a ./path dependency runs the script that makes the file", async () => {
  await using p = project({
    "source.txt": "",
    "scripts.yaml": `
      scripts:
        exact: { outputs: [out/a.txt], cmd: echo exact }
        folder: { outputs: [site], cmd: echo folder }
        glob: { outputs: ["gen/*.ts"], cmd: echo glob }
        typed: { args: [name], outputs: ["dist/{{ arg.name }}.js"], cmd: "echo typed {{ arg.name }}" }
        obj:*: { outputs: ["obj/{{ match.1 }}.o"], cmd: "echo obj {{ match.1 }}" }
        all: { deps: [./out/a.txt, ./site/x/index.html, ./gen/api.ts, ./dist/cli.js, ./obj/main.o, ./source.txt] }
        lost: { deps: [./nothing.txt] }`,
  });
  assert.equal(await p.out(quietly("all")), "exact\nfolder\nglob\ntyped cli\nobj main\n");
  assert.match(await p.refusal("lost"), /8:\d+: error: .\/nothing.txt does not exist, and no script/);
});

test("imported scripts keep their own root, options and variables", async () => {
  const member = (name) => `
    variables: { name: ${name} }
    env: { OWN: own }
    scripts:
      prepare: "true"
      build: { deps: [prepare], outputs: [{ file: out.txt }], cmd: 'echo {{ var.name }} $OWN $TOP \${PWD##*/}' }`;
  await using p = project({
    "scripts.yaml": `
      imports: [{ file: packages/*/scripts.yaml }, { file: tools/tasks.json, as: t }, { file: gone.yaml, as: gone }]
      env: { TOP: top }
      scripts:
        all: { deps: ["*:build", t:x], cmd: "echo {{ dep.api:build.outputs.file }}" }`,
    "packages/api/scripts.yaml": member("A"),
    "packages/web/scripts.yaml": member("W"),
    "tools/tasks.json": { scripts: { x: "echo {{ vr.root }} {{ vr.fileDir }}" } },
  });
  // The file that cannot be read might have had a match.
  assert.match(await p.refusal("all"), /cannot read .*gone.yaml/);
  assert.equal(await p.out("t:*"), `${p.dir} ${p.dir}/tools\n`);
  p.write({ "gone.yaml": "" });
  assert.deepEqual(lines(await p.out(quietly("all"))), [
    "A own api",
    "W own web",
    `${p.dir} ${p.dir}/tools`,
    "packages/api/out.txt",
  ]);
  p.write({ "gone.yaml": "imports: [{ file: scripts.yaml, as: back }]" });
  assert.match(await p.refusal("--check"), /imports form a cycle: scripts.yaml -> gone.yaml -> scripts.yaml/);
});
