import { assert, lines, project, test } from "../support/harness.ts";
import { testEveryWay } from "../support/launchers.ts";

test("the environment is layered: inherited, env files, env, -e", async () => {
  await using p = project({
    "scripts.yaml": `
      envFile: outer.env
      env: { D: outer-env, E: outer-env, F: outer-env }
      scripts:
        a:
          envFile: [inner.env, { path: absent.env, optional: true }]
          env: { E: inner-env, F: inner-env }
          cmd: echo $A $B $C $D $E $F
        bare: { env: false, envFile: false, cmd: echo $B $D }`,
    "outer.env": "B=outer-file\nC=outer-file",
    "inner.env": "C=inner-file\nD=inner-file",
  });
  const env = Object.fromEntries([..."ABCDEF"].map((name) => [name, "inherited"]));
  assert.equal(
    await p.out("-e F=cli=1 a", { env }),
    "inherited outer-file inner-file outer-env inner-env cli=1\n",
  );
  assert.equal(await p.out("bare", { env }), "inherited inherited\n");
});

test("a missing or broken env file is named, and its values are never printed", async (context) => {
  await using p = project(`
    envFile: .env
    scripts:
      a: echo ran
      leak: exit 3 {{ env.TOKEN }}`);
  assert.match(await p.refusal("a"), /1:10: error: the env file .*\.env does not exist/);
  const preview = await p.vr("-n a");
  assert.deepEqual([preview.code, preview.stdout], [0, "echo ran\n"]);
  assert.match(preview.stderr, /warning: the env file/);
  p.write({ ".env": "TOKEN=hunter2\nhunter2 hunter2\nB='hunter2" });
  const message = await p.refusal("a");
  assert.match(
    message,
    /\.env:2:1: error: expected NAME=value[^]*\.env:3:3: error: the quote in the value of B/,
  );
  assert.doesNotMatch(message, /hunter2/);
  p.write({ ".env": "TOKEN=hunter2" });
  for (const args of ["-n leak", "-n --json leak", "--show leak", "--log-level trace leak"]) {
    await context.step(args, async () => {
      const { stdout, stderr } = await p.vr(args);
      assert.match(stdout + stderr, /env\.TOKEN/);
      assert.doesNotMatch(stdout + stderr, /hunter2/);
    });
  }
});

test("an env file that an earlier step writes is read", async () => {
  await using p = project("scripts: { a: [echo V=made > .env, { cmd: echo $V, envFile: .env }] }");
  assert.equal(await p.out("a"), "made\n");
});

test("cwd sets the folder, and os skips a script or a step", async () => {
  await using p = project({
    "sub/deep/x": "",
    "scripts.yaml": `
      scripts:
        a:
          cwd: sub
          cmd: [pwd, { cmd: pwd, cwd: sub/deep }, { cmd: pwd, cwd: false }, { cmd: echo no, os: windows }]
        elsewhere: { os: [windows], cmd: echo no }
        lost: { cwd: nowhere, cmd: pwd }`,
  });
  assert.deepEqual(lines(await p.out("a")), [p.path("sub"), p.path("sub/deep"), p.dir]);
  assert.deepEqual(await p.vr("elsewhere"), {
    code: 0,
    stdout: "",
    stderr: "vr: elsewhere is skipped: it is only for windows\n",
  });
  assert.match(await p.refusal("lost"), /the folder .*nowhere does not exist/);
});

test("vr, deno and node_modules/.bin resolve in a command, even with no usable cache folder", async () => {
  await using p = project({
    "scripts.yaml": "scripts: { a: [vr b, deno eval 'console.log(2)', tool], b: echo 1 }",
    "node_modules/.bin/tool": "#!/bin/sh\necho 3",
  });
  assert.equal(await p.out("a"), "1\n2\n3\n");
  assert.equal(await p.out("a", { env: { XDG_CACHE_HOME: "/dev/null" } }), "1\n2\n3\n");
});

testEveryWay("VR_SHELL wins over SHELL, which wins over sh", ["bash", "zsh"], async (project) => {
  await using p = project("scripts: { a: 'echo ${BASH_VERSION:+bash}${ZSH_VERSION:+zsh}.' }");
  assert.equal(await p.out("a", { env: { SHELL: "bash" } }), "bash.\n");
  assert.equal(await p.out("a", { env: { SHELL: "bash", VR_SHELL: "zsh" } }), "zsh.\n");
  assert.equal(await p.out("a", { env: { SHELL: undefined } }), await p.out("a", { env: { SHELL: "sh" } }));
  assert.match(
    await p.refusal("a", { env: { VR_SHELL: "/no/shell" } }),
    /cannot start \/no\/shell: not found/,
  );
});

test("-e counts both before and after `run`", async () => {
  await using p = project("scripts: { a: echo $A $B }");
  assert.equal(await p.out("-e A=1 -e B=0 run -e B=2 a"), "1 2\n");
});

test("an env file that is a named pipe is read once, and Ctrl-C ends the wait for it", async () => {
  await using p = project(`
    envFile: .env
    scripts:
      a: { inputs: [], cmd: [echo $WORD, echo $WORD again] }`);
  await p.sh("mkfifo .env");
  const running = p.start("a");
  await p.sh("echo WORD=piped > .env");
  assert.equal((await running.done).stdout, "piped\npiped again\n");
  const waiting = p.start("a");
  // Opening the pipe for writing returns when vr has opened it too.
  const writer = p.spawn(["/bin/sh", "-c", "exec 3> .env; echo opened; read _"]);
  await writer.until("opened");
  assert.equal((await waiting.kill("SIGINT")).code, 130);
});

test("env files take backticks, and every name that dotenv takes", ["dash", "bash"], async () => {
  await using p = project({
    ".env": "V=`a \"b\" 'c'` # note\nLINES=`1\n2`\n2FA_KEY=x\nV-A=1\na.b=2\nOPEN=`pass\nAFTER=plain",
    "scripts.json": {
      envFile: ".env",
      scripts: { a: "printenv V LINES 2FA_KEY V-A a.b OPEN AFTER; echo 'x\\ty'" },
    },
  });
  const expected = "a \"b\" 'c'\n1\n2\nx\n1\n2\n";
  assert.equal(await p.out("a", { env: { VR_SHELL: "dash" } }), `${expected}\`pass\nplain\nx\ty\n`);
  p.write({ ".env": "V=`a`b", "scripts.json": { envFile: ".env", scripts: { a: "printenv V" } } });
  assert.equal(await p.out("a"), "`a`b\n");
});

test("$NAME in an env file stays literal, with a warning if NAME is set", async () => {
  await using p = project({
    ".env": `A=pg://$HOST/app\nOWN=1\nB="$OWN"\nC=pa$word\nD='$HOST'\nE="\\$HOST"`,
    "scripts.yaml": "envFile: .env\nscripts: { a: [printenv A, printenv B] }",
  });
  const { stdout, stderr } = await p.vr("a", { env: { HOST: "h" } });
  assert.equal(stdout, "pg://$HOST/app\n$OWN\n");
  assert.deepEqual(stderr.match(/\$\w+ is not expanded|write \S+/g), [
    "$HOST is not expanded",
    "write ${HOST}",
    "$OWN is not expanded",
    "write ${OWN}",
  ]);
  assert.doesNotMatch(stderr, /pg:/);
});

test("INIT_CWD has the same value in a template, a variable and an env file as in a command", async () => {
  await using p = project({
    "sub/file": "",
    ".env": "FROM_FILE=${INIT_CWD}",
    "scripts.yaml": `
      envFile: .env
      variables: { start: { env: INIT_CWD } }
      scripts: { a: "echo $INIT_CWD {{ env.INIT_CWD }} {{ var.start }} $FROM_FILE" }`,
  });
  for (const INIT_CWD of [undefined, "/of/a/caller"]) {
    assert.equal(
      await p.out("a", { cwd: "sub", env: { INIT_CWD } }),
      `${Array(4).fill(p.path("sub")).join(" ")}\n`,
    );
  }
});

test("a shell's other forms of ${NAME} get a warning in an env file, which shows no value", async () => {
  const literal = ["${X-secret}", "${X:+secret}", "${X:?secret}", "${HOME:=secret}", '"${X%secret}"'];
  const fine = ["${X:-a-b}", "'${X-secret}'", '"\\${X-secret}"', "${X}-a"];
  await using p = project({
    ".env": [...literal, ...fine].map((value, index) => `V${index}=${value}`).join("\n"),
    "scripts.yaml": "scripts: { a: { envFile: .env, cmd: 'echo \"$V0\"' } }",
  });
  const { stdout, stderr } = await p.vr("a");
  assert.equal(stdout, "${X-secret}\n");
  assert.deepEqual(stderr.match(/(?<=^\.env:)\d+(?=.*is not expanded in an env file)/gm), [
    "1",
    "2",
    "3",
    "4",
    "5",
  ]);
  assert.doesNotMatch(stderr, /secret/);
});
