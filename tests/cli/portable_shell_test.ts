import { assert, lines, project, SYSTEM_PATH, test } from "../support/harness.ts";
import { PRINT, received } from "../support/printing.ts";

const NEEDS = ["deno@2.9.6"];

function portable(scripts, files = {}) {
  return project({
    ...PRINT,
    ...files,
    "scripts.json": { runners: { default: { shell: "portable" } }, scripts },
  });
}

test(
  "the portable shell runs every line, in the script's folder, and keeps the exit code",
  NEEDS,
  async () => {
    await using p = portable(
      {
        a: { cwd: "sub", env: { A: "1" }, cmd: "pwd\necho $A $INIT_CWD # note\nvr b\nexit 5" },
        b: "echo nested",
      },
      { "sub/x": "" },
    );
    const { code, stdout } = await p.vr("a");
    assert.deepEqual([code, stdout], [5, `${p.dir}/sub\n1 ${p.dir}\nnested\n`]);
  },
);

test("positional parameters work in the portable shell", NEEDS, async () => {
  await using p = portable({ a: `./print "$2" $1 "x$*" '$1' "$@" "$3"`, none: './print a "$@" b' });
  assert.deepEqual(received(await p.out(["a", "a *", "$B"])), [
    "$B",
    "a *",
    "xa * $B",
    "$1",
    "a *",
    "$B",
    "",
  ]);
  assert.deepEqual(received(await p.out("none")), ["a", "b"]);
});

test("the portable shell starts the user's own deno and npm, and installs nothing", NEEDS, async () => {
  await using p = portable({ a: "deno --version && npm run x && echo $(npx y)" }, {
    ...Object.fromEntries(
      ["deno", "npm", "npx"].map((name) => [`tools/${name}`, `#!/bin/sh\necho own ${name}`]),
    ),
    "deno.json": { nodeModulesDir: "auto", imports: { ms: "npm:ms@2.1.3" } },
  });
  assert.equal(
    await p.out("a", { env: { PATH: `${p.path("tools")}:${SYSTEM_PATH}` } }),
    "own deno\nown npm\nown npx\n",
  );
  assert.ok(!p.has("node_modules") && !p.has("deno.lock"));
});

test("--check and a run refuse what the portable shell lacks, and say what to write", NEEDS, async () => {
  const refused = [
    "echo ${X}",
    'echo "${X:-a}"',
    "echo $((1 + 2))",
    "if true; then echo; fi",
    "for a in b; do echo; done",
    "true && while false; do :; done",
    "case a in a) ;; esac",
    "cat <<E\na\nE",
    "cat <<< a",
    "echo $(echo ${X})",
    "echo $(if a; then b; fi)",
    "echo a > o 2>&1",
    "echo 3> o",
    "f() { echo; }",
    "{ echo; }",
    "(echo a) | cat",
    "cat <(echo)",
    "echo $#",
    "echo $'a'",
    "find . -exec echo {} \\;",
    'echo "a\\\\"',
    ". ./env",
    "exec echo",
    "echo a > o b",
    "> o echo a",
    "set -euo pipefail",
    "set -x",
    "echo a 2>&1 | cat",
    "echo a |& head",
    "echo -n a",
  ];
  const accepted = [
    "echo '${X} $((1)) if <<E' \"\\${X}\" if # ${X}",
    "echo a\\ b &> o && (cat < o; ! false)",
    "echo $? $(echo a | cat)",
    "set -e -o pipefail; (echo a) | tr a b; (echo a) > o",
  ];
  await using p = portable(
    Object.fromEntries([...refused, ...accepted].map((cmd, index) => [`s${index}`, ["touch ran", cmd]])),
  );
  const { stderr } = await p.vr("--check");
  assert.equal(
    stderr.match(/error: the portable shell does not have .*\n(?:.*\n){1,4}?.*hint: /g).length,
    refused.length,
    stderr,
  );
  assert.match(await p.refusal("s0"), /\$\{\.\.\.\}[^]*write \$NAME/);
  assert.ok(!p.has("ran"));
  for (const index of accepted.keys()) await p.out(`s${refused.length + index}`);
});

test("an `eval` in the portable shell is checked before it runs", NEEDS, async () => {
  await using p = project(`
    runners: { default: { shell: portable } }
    variables: { good: { eval: echo a }, bad: { eval: "echo \${HOME}" } }
    scripts: { good: "echo {{ var.good }}", bad: "echo {{ var.bad }}" }`);
  assert.equal(await p.out("good"), "a\n");
  assert.match(await p.refusal("bad"), /does not have `\$\{/);
});

test("a command of the portable shell gets SIGTERM once", [...NEEDS, "python3"], async () => {
  await using p = portable({ a: "python3 count.py; echo after" }, {
    // The program counts signals until the gate opens.
    "count.py": `
      import os, signal
      signal.signal(signal.SIGTERM, lambda *_: os.write(1, b"got it\\n"))
      print("ready", flush=True)
      open("gate").read()`,
  });
  const open = await p.gate("gate");
  const running = p.start("a");
  await running.until("ready");
  running.child.kill("SIGTERM");
  await running.until("got it");
  await open();
  const { code, stdout } = await running.done;
  assert.deepEqual([code, lines(stdout).filter((line) => line === "got it")], [143, ["got it"]]);
});

test("in the portable shell, `rm` takes no empty word or dot for the project", NEEDS, async () => {
  await using p = portable({
    empty: 'rm -rf dist "$UNSET" "$1"',
    piped: "echo dist '\"\"' | xargs rm -rf",
    dot: "rm -rf . ./ sub/..",
    plain: "rm a -- -b; rm sub || echo refused; rm -d void; rm missing",
  }, { "dist/x": "", "sub/x": "", a: "", "-b": "" });
  await p.sh("mkdir void");
  await p.out("empty");
  await p.out("piped");
  assert.deepEqual([(await p.vr("dot")).code, p.has("dist")], [1, false]);
  const { code, stdout } = await p.vr("plain");
  assert.deepEqual([code, stdout, await p.sh("ls . sub")], [
    1,
    "refused\n",
    ".:\nprint\nscripts.json\nsub\n\nsub:\nx\n",
  ]);
});

test("an argument never runs as a command after a redirection", NEEDS, async () => {
  await using p = portable({ both: "./print 2>&1", file: "echo> out", placed: 'echo > out "$@"' }, {
    "deno.json": { tasks: { task: "echo a > out" } },
  });
  assert.deepEqual(received(await p.out("both touch pwned")), ["touch", "pwned"]);
  await p.out("file -n touch pwned");
  assert.equal(p.read("out"), "-n touch pwned\n");
  assert.match(await p.refusal("placed touch pwned"), /words after a redirection/);
  assert.match(await p.refusal("task touch pwned"), /ends in a redirection/);
  await p.out("task");
  assert.ok(!p.has("pwned"));
});

test(
  "in the portable shell, `cp` copies no file onto itself, and keeps links",
  [...NEEDS, "slow"],
  async () => {
    const refused = [
      "cp f link",
      "cp f hard",
      "cp f src/../f",
      "cp -r src src/backup",
      'cp -r "" out',
      "cp src out",
      "cp f f f",
    ];
    await using p = portable({
      ...refused,
      copy: "cp -r src new && cp -r src new && cp -r src/. flat && cp f link flat",
    }, { f: "text", "src/a": "a" });
    await p.sh("ln -s f link; ln f hard; ln -s a src/l");
    for (const index of refused.keys()) assert.equal((await p.vr(String(index))).code, 1, refused[index]);
    await p.out("copy");
    assert.deepEqual([p.read("f"), p.has("src/backup"), p.has("out")], ["text", false, false]);
    assert.deepEqual(
      lines(
        await p.sh(
          "{ find new flat -type f | sed 's/$/ f/'; find new flat -type l | sed 's/$/ l/'; } | sort",
        ),
      ),
      [
        "flat/a f",
        "flat/f f",
        "flat/l l",
        "flat/link f",
        "new/a f",
        "new/l l",
        "new/src/a f",
        "new/src/l l",
      ],
    );
  },
);

test("in the portable shell, `cp` keeps the mode of a file that it overwrites", NEEDS, async () => {
  await using p = portable({ a: "cp new private; cp /dev/null emptied; cp new dangling" }, {
    new: "new",
    private: "old",
    emptied: "old",
  });
  await p.sh("chmod 600 private; ln -s nowhere dangling");
  assert.equal((await p.vr("a")).code, 1);
  assert.deepEqual([await p.sh("ls -l private | cut -c 1-10; cat private emptied"), p.has("nowhere")], [
    "-rw-------\nnew",
    false,
  ]);
});

test("a ** that the shell would leave literal gets a warning", ["deno@2.9.6"], async () => {
  const literal = ["**.js", "src/**.js", "a**", "***/a.js"];
  const fine = ["**/*.js", "src/**", "'**.js'", '"a**b"', '"src/"**/*.js', "*.js"];
  const scripts = Object.fromEntries(
    [...literal, ...fine].map((word, index) => [`s${index}`, `echo ${word}`]),
  );
  await using p = project({
    "src/a.js": "",
    "scripts.json": { runners: { default: { shell: "portable" } }, scripts },
  });
  assert.deepEqual((await p.vr("--check")).stderr.match(/(?<=does not expand ).*/g), literal);
  const { stdout, stderr } = await p.vr("s1");
  assert.deepEqual([stdout, /warning: the portable shell does not expand/.test(stderr)], [
    "src/**.js\n",
    true,
  ]);
});
