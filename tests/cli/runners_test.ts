import { assert, lines, project, test } from "../support/harness.ts";

test(
  "a shell runner has its preamble, and an interpreter gets the command as a file",
  ["bash", "python3"],
  async () => {
    await using p = project(`
    runners:
      strict: { shell: bash, preamble: set -euo pipefail }
      python: { shell: [python3], preamble: "import os, sys" }
    scripts:
      pipe: { runner: strict, cmd: false | cat; echo not reached }
      words: { runner: python, cmd: "print(sys.argv[1:], os.path.isfile(__file__), input()); sys.exit(3)" }
      typed:
        runner: python
        args: [{ n: { type: int } }, { mode: { choices: [fast, slow] } }, $text]
        cmd: |
          if {{ arg.n }} > 1:
              print("{{ arg.mode }}", os.environ["text"])
      free: { runner: python, args: [text], cmd: "print('{{ arg.text }}')" }`);
    assert.deepEqual([(await p.vr("pipe")).code, (await p.vr("pipe")).stdout], [1, ""]);
    const words = await p.vr(["words", "a 'b'"], { input: "typed" });
    assert.deepEqual([words.code, words.stdout], [3, `["a 'b'"] True typed\n`]);
    assert.equal(await p.out(["typed", "2", "fast", '"); x']), 'fast "); x\n');
    assert.match(await p.refusal("free plain"), /free text[^]*\$name/);
    assert.equal(await p.out("-n pipe"), "# by the runner strict\nfalse | cat; echo not reached\n");
  },
);

test("runners have an order of precedence", async () => {
  const runner = (name) => ({ shell: "sh", preamble: `BY=${name}` });
  const who = "echo ${BY:-shell}";
  const runners = Object.fromEntries(["own", "flag", "import"].map((name) => [name, runner(name)]));
  const scripts = {
    plain: who,
    own: { runner: "own", cmd: who },
    pinned: { runner: "own", pinRunner: true, cmd: who },
  };
  const file = (more) => ({
    "scripts.json": {
      runners: { ...runners, ...more },
      scripts,
      imports: [{ file: "lib.json", as: "lib", runner: "import" }],
    },
  });
  await using p = project({ ...file(), "lib.json": { runners: { own: runner("lib") }, scripts } });
  const env = { XDG_CONFIG_DIRS: p.path("../etc") };
  const chosen = async (flags = "") =>
    lines(await p.out(`${flags} -j 1 -m plain own pinned lib:own lib:pinned`.trim(), { env })).join(" ");
  assert.equal(await chosen(), "shell own own import lib");
  p.write({ "../etc/vr/config.yaml": { runners: { default: runner("machine") } } });
  assert.equal(await chosen(), "machine own own import lib");
  p.write({ "../home/.config/vr/config.yaml": "runners: { default: { shell: [] } }" });
  assert.match(
    (await p.vr("plain", { env })).stderr,
    /config.yaml:1:\d+: warning: `shell` must name a program/,
  );
  assert.equal(await p.out("plain", { env }), "machine\n");
  p.write({ "../home/.config/vr/config.yaml": { runners: { default: runner("user") } } });
  assert.equal(await chosen(), "user own own import lib");
  p.write(file({ default: runner("file") }));
  assert.equal(await chosen(), "file own own import lib");
  assert.equal(await chosen("-r flag"), "flag flag own flag lib");
  assert.match(await p.refusal("-r flga plain"), /no runner named "flga"\n.*did you mean "flag"/);
});

test("with no engine, the error says what to install", async () => {
  await using p = project("runners: { default: { image: any } }\nscripts: { a: 'true' }");
  assert.match(
    await p.refusal("a", { env: { PATH: "/nowhere" } }),
    /needs a container engine\n.*install Docker or Podman/,
  );
  assert.match(
    await p.refusal("a", { env: { VR_CONTAINER: "nerdctl-absent" } }),
    /VR_CONTAINER names nerdctl-absent/,
  );
  assert.match(await p.refusal("export a"), /is a container/);
});
