import { assert, project, test } from "../support/harness.ts";

const FILE = `
  scripts:
    deploy:
      desc: Ship it
      args:
        - stage: { choices: [dev, prod], desc: Where to }
        - $replicas: { min: 1, max: 9, default: 2 }
        - dry: { default: false }
      cmd: echo {{ arg.stage }} $replicas {{ arg.dry }}
    files:
      args: [{ files: { rest: true, min: 1, max: 3 } }]
      cmd: printf '<%s>' {{ arg.files }} "{{ arg.files }}"`;

test("arguments go by position, as name=value or as --name value, and are not appended", async (context) => {
  await using p = project(FILE);
  const cases = {
    "dev": "dev 2 false",
    "prod 03 yes": "prod 3 true",
    "replicas=4 dev": "dev 4 false",
    "--dry --stage prod 5": "prod 5 true",
    "--stage=dev --no-dry": "dev 2 false",
    "dev --dry false": "dev 2 false",
  };
  for (const [words, expected] of Object.entries(cases)) {
    await context.step(words, async () => {
      assert.equal(await p.out(`deploy ${words}`), `${expected}\n`);
    });
  }
  assert.equal(await p.out(["files", "a b", "--x", "--", "files=c"]), "<a b><--x><files=c><a b --x files=c>");
});

test("wrong arguments are refused with the cause", async (context) => {
  await using p = project(FILE);
  const cases = {
    "deploy": /"stage" is missing\n.*usage: vr deploy <stage> \[replicas\] \[dry\]/,
    "deploy prd": /one of its choices, not "prd"\n.*did you mean "prod"/,
    "deploy dev x": /must be a whole number/,
    "deploy dev 10": /must be 1 to 9/,
    "deploy dev 1 maybe": /true or false/,
    "deploy dev 1 no more": /no argument left for "more"/,
    "deploy dev --replica 1": /no argument "replica"\n.*did you mean "replicas"/,
    "deploy stage=dev stage=prod": /takes one value/,
    "deploy stgae=dev": /no argument "stgae".*\n.*did you mean "stage"/,
    "deploy --stage": /--stage needs a value/,
    "files": /"files" is missing/,
    "files a b c d": /takes 1 to 3 words, not 4/,
  };
  for (const [words, expected] of Object.entries(cases)) {
    await context.step(words, async () => {
      assert.match(await p.refusal(words), expected);
    });
  }
});

test("a flag gives up its position to a word that is no boolean, and a code keeps its zeros", async () => {
  await using p = project(`
    scripts:
      clean: { args: [{ force: { type: bool } }, { pin: { default: 007 } }, { files: { rest: true } }], cmd: 'echo "$@"' }`);
  assert.deepEqual([await p.out("clean"), await p.out("clean 01 a b"), await p.out("clean --force")], [
    "false 007\n",
    "false 01 a b\n",
    "true 007\n",
  ]);
  assert.match((await p.vr("clean --froce")).stderr, /did you mean "force"/);
});

test("vr NAME --help shows the usage", async () => {
  await using p = project(FILE);
  assert.match(
    await p.out("deploy --help"),
    /^Usage: vr deploy <stage> \[replicas\] \[dry\]\n\nShip it\n[^]*stage +Where to \(dev \| prod\)\n +replicas +\(int; 1 to 9; default: 2/,
  );
});

test("--check finds mistakes in declarations", async (context) => {
  await using p = project(`
    scripts:
      a: { cmd: x, args: [n, n, { r: { rest: true } }, late] }
      b: { cmd: x, args: [{ s: { type: str, min: 1 } }, { c: { choices: [x], default: y } }, $a-b] }`);
  const report = await p.refusal("--check");
  for (
    const expected of [
      /declared twice/,
      /must be the last/,
      /a str cannot have/,
      /one of its choices/,
      /name of letters/,
    ]
  ) {
    await context.step(expected.source, () => {
      assert.match(report, expected);
    });
  }
});

test("a word that looks like a misspelt name is a value, with a warning", async () => {
  await using p = project(`
    scripts:
      t: { args: [{ files: { rest: true } }], cmd: "echo {{ arg.files }}" }
      g: { args: [name], cmd: "echo {{ arg.name }}" }`);
  for (
    const [line, closest] of [["t --filter x", "files"], ["t --file=x", "files"], ["g game=chess", "name"]]
  ) {
    const { stdout, stderr } = await p.vr(line);
    assert.equal(stdout, `${line.slice(2)}\n`);
    assert.match(stderr, new RegExp(`warning: there is no argument .*\n.*did you mean "${closest}"`));
  }
  assert.deepEqual(await p.vr("g -- game=chess"), { code: 0, stdout: "game=chess\n", stderr: "" });
});

test("a choice can hold a template", async () => {
  await using p = project(`
    variables: { plain: dev, other: { eval: echo prod } }
    scripts:
      a: { args: [{ to: { choices: ["{{ var.plain }}", "{{ var.other }}"] } }], cmd: "echo {{ arg.to }}" }`);
  assert.equal(await p.out("a dev") + await p.out("a prod"), "dev\nprod\n");
  assert.match(await p.refusal("a test"), /one of its choices[^]*dev, prod/);
  assert.match(await p.refusal("export a"), /cannot check a choice/);
  await p.out("--check");
});
