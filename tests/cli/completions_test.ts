import { assert, lines, project, REPO, slowUnless, test } from "../support/harness.ts";
import { openTerminal } from "../support/tmux.ts";

const FILE = `
  variables: { v: { eval: touch pwned } }
  scripts:
    build:web: { desc: "The site: all of it", cmd: "echo {{ var.v }}" }
    build:cli: { desc: The tool, cmd: echo }
    deploy: { args: [{ stage: { choices: [production, staging] } }, { verbose: { default: false } }], cmd: echo }
    odd $(touch pwned): echo
    secret: { private: true, cmd: echo }`;

const SHELLS = {
  bash: { argv: ["bash", "--norc"], setUp: "PS1='> '; source <(vr completions bash)", file: "vr.bash" },
  zsh: {
    argv: ["zsh", "-f"],
    setUp: "PS1='> '; autoload compinit; compinit -uD; source <(vr completions zsh)",
    file: "_vr",
  },
  fish: {
    argv: ["fish", "--no-config"],
    setUp:
      "function fish_prompt; echo '> '; end; set fish_autosuggestion_enabled 0; vr completions fish | source",
    file: "vr.fish",
  },
};

for (const [shell, { argv, setUp, file }] of Object.entries(SHELLS)) {
  test(`Tab completes in ${shell}`, [shell, "tmux", "git", ...slowUnless(shell === "bash")], async () => {
    await using p = project({
      "scripts.yaml": `${FILE}\n    hooked: { gitHook: pre-commit, cmd: x }`,
      "notes.txt": "",
    });
    await p.sh("git init -q");
    assert.equal(
      await p.out(["completions", shell]),
      p.read(`${REPO}/completions/${file}`),
      "run `vr tab-scripts`",
    );
    await using terminal = await openTerminal(p, argv);
    await terminal.type(`${setUp}; clear; echo set''up\n`);
    await terminal.shows(/setup\n>$/);
    const tab = async (typed, expected, presses = 1) => {
      await terminal.press("C-u", "C-l");
      await terminal.shows(/^>$/);
      await terminal.type(typed);
      await terminal.press(...Array(presses).fill("Tab"));
      await terminal.shows(expected);
    };
    await tab("vr dep", /^> vr deploy$/);
    await tab("vr --dry", /^> vr --dry-run$/);
    await tab("vr -j 2 run build:w", /^> vr -j 2 run build:web$/);
    await tab("vr --output on", /^> vr --output on-err$/);
    await tab("vr --logs n", /^> vr --logs new$/);
    await tab("vr deploy prod", /^> vr deploy production$/);
    await tab("vr deploy stage=sta", /^> vr deploy stage=staging$/);
    await tab("vr deploy staging --v", /^> vr deploy staging --verbose$/);
    await tab("vr hooked not", /^> vr hooked notes.txt$/);
    await tab("vr od", /^> vr odd\\ \\\$\\\(touch\\ pwned\\\)$/);
    p.remove("scripts.yaml");
    await tab("vr compl", /^> vr completions$/);
    p.write({ "scripts.yaml": "scripts: [{" });
    await tab("vr expo", /^> vr export$/);
    p.write({ "scripts.yaml": FILE });
    await tab(
      "vr build:",
      shell === "bash" ? /cli +web/ : /build:web +(?:-- |\()The site: all of it/,
      shell === "bash" ? 2 : 1,
    );
    assert.deepEqual([p.has("pwned"), p.has(".git/hooks/pre-commit")], [false, false]);
  });
}

test("completion hides private scripts, and lets a module only read", async () => {
  await using p = project({
    "other.yaml": FILE,
    "scripts.js": `
      const can = (name) => Deno.permissions.querySync({ name }).state === "granted";
      console.log("noise");
      export default { scripts: { ["may-" + ["read", "write", "run", "net", "ffi"].filter(can)]: "x" } };`,
  });
  assert.deepEqual(await p.vr(["completions", "--complete", "vr may"]), {
    code: 0,
    stdout: "may-read\tx\n",
    stderr: "",
  });
  const words = lines(await p.out(["completions", "--complete", "cd x; vr --file other.yaml export "]));
  assert.deepEqual(words.map((line) => line.split("\t")[0]), [
    "build:web",
    "build:cli",
    "deploy",
    "odd $(touch pwned)",
  ]);
  assert.match(await p.refusal("completions csh"), /bash, zsh, fish/);
});
