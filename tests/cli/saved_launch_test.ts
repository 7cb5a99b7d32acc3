// The tests of exit codes, messages and signals run from saved launches too, in their own files.

import { assert, lines, project, succeeded, SYSTEM_PATH, test } from "../support/harness.ts";
import { installPackage, LAUNCHER_NEEDS, testEveryWay } from "../support/launchers.ts";
import { typeInShell } from "../support/tmux.ts";

const LAUNCHES = "../home/.cache/vr/launches";
const PARENT = "cat /proc/$PPID/comm";

function installed(files) {
  const p = project(files);
  p.command = [installPackage(p)];
  return p;
}

/** The first call makes the shim for a nested vr, and the second saves the launch. */
async function thirdRun(p, args, options = {}) {
  for (let round = 0; round < 2; round++) await p.vr(args, options);
  return await p.vr(args, options);
}

const listSaved = async (p) => lines(await p.sh(`ls ${LAUNCHES} 2>/dev/null || true`));

test("a command starts in the same state as through Deno", LAUNCHER_NEEDS, async (context) => {
  const state = "env | sort; pwd; umask; ulimit -a; ls /proc/self/fd; grep SigBlk /proc/self/status; echo $0";
  await using p = installed({
    "sub/x": "",
    "scripts.json": {
      scripts: {
        a: { cwd: "sub", env: { A: "a\n'b'", LC_ALL: "xx", IFS: "x" }, cmd: `${PARENT}; ${state}` },
        b: `${PARENT}; ${state}`,
      },
    },
  });
  await p.sh("ln -s project ../link");
  const odd = {
    PS1: "p",
    PS2: "q",
    PS4: "r",
    OLDPWD: "/gone",
    SHLVL: "7",
    LC_ALL: "yy",
    OPTERR: "0",
    TMOUT: "1",
    CDPATH: "/",
    BASH_ENV: "/gone",
    GLOBIGNORE: "*",
    UID: "9",
    deno: "mine",
    VR_SCOPE: "1-outer/",
  };
  const cases = {
    "a bare environment": [{}, "bash"],
    "variables that bash knows": [odd, "bash"],
    "one that it cannot set": [{ BASH_VERSINFO: "1", RANDOM: "4" }, "deno"],
  };
  for (const [name, [env, parent]] of Object.entries(cases)) {
    for (const script of ["a", "b"]) {
      await context.step(`${name}, ${script}`, async () => {
        const run = async (more) => {
          const line = `ulimit -Sn 500; cd ../link; exec 7</dev/null ${p.command[0]} ${script}`;
          const { stdout, stderr } = succeeded(
            await p.exec(["sh", "-c", line], { env: { ...env, ...more } }),
          );
          return lines(stdout + stderr).filter((each) => !/^(?:VR_FAST_START|_)=/.test(each)).map((each) =>
            each.replace(/\d+-\w+\/0\/$/, "")
          );
        };
        const [, ...expected] = await run({ VR_FAST_START: "false" });
        await run();
        assert.deepEqual(await run(), [parent, ...expected]);
      });
    }
  }
});

test("an outdated launch starts Deno even with an empty PATH", LAUNCHER_NEEDS, async () => {
  await using p = installed("scripts: { a: echo ran }");
  await thirdRun(p, "a");
  assert.equal(await p.out("a", { env: { PATH: p.path("empty") } }), "ran\n");
});

test("with SIGPIPE ignored, a command still gets it", LAUNCHER_NEEDS, async () => {
  await using p = installed("scripts: { a: kill -PIPE $$; echo survived }");
  await thirdRun(p, "a");
  const { code, stdout } = await p.exec(["sh", "-c", `trap '' PIPE; exec ${p.command[0]} a`]);
  assert.deepEqual([code, stdout], [141, ""]);
});

test("only a plain script is saved, and never a secret", [...LAUNCHER_NEEDS, "slow"], async (context) => {
  const others = {
    "a dependency": { deps: ["b"], cmd: "true" },
    "a step that is a script": ["true", { script: "b" }],
    pll: { pll: ["true", "true"] },
    inputs: { inputs: [], cmd: "true" },
    outputs: { outputs: ["out"], cmd: "true" },
    defer: { cmd: "true", defer: "true" },
    timeout: { cmd: "true", timeout: 9 },
    confirm: { cmd: "true", confirm: "Sure?" },
    interactive: { cmd: "true", interactive: true },
    output: { cmd: "true", output: "none" },
    "a warning": { cmd: "true", descr: "x" },
    "an env file": { cmd: "true", envFile: "secret" },
    "a variable from a file": "echo {{ var.read }}",
    "a variable from the environment": "echo {{ env.TOKEN }}",
    eval: "echo {{ var.eval }}",
    "the time": "echo {{ vr.timestamp }}",
    "two commands": ["true", "true"],
  };
  const variables = { read: { read: "secret" }, eval: { eval: "echo" } };
  await using p = installed({
    secret: "A=s3cr3t",
    "scripts.json": { variables, scripts: { b: "true", ...others } },
  });
  await p.out("b");
  for (const name of Object.keys(others)) {
    await context.step(name, async () => {
      await p.out([name], { env: { TOKEN: "s3cr3t", VR_YES: "true" } });
      assert.deepEqual(await listSaved(p), []);
    });
  }
  p.write({
    "module/scripts.js": "export default { workspace: false, scripts: { a: 'true' } };",
    "module/package.json": { workspaces: ["member"] },
    "module/member/package.json": {},
    "module/member/scripts.yaml": "scripts: { a: 'true' }",
    "npm/package.json": { scripts: { a: "true" } },
    "npm/scripts.yaml": "{}",
    "npm/.npmrc": "_authToken=s3cr3t",
  });
  for (const cwd of ["module", "module/member", "npm"]) await p.out("a", { cwd });
  await p.sh(`${p.command[0]} b "$(printf 'caf\\351')"`);
  for (const args of ["-f b", "run -f b", "b word", "run b word"]) await p.out(args);
  for (const env of [{ VR_FAST_START: "false" }, { VR_LOG: "debug" }]) await p.out("b", { env });
  assert.deepEqual(await listSaved(p), []);
  await p.out("b");
  assert.equal(await p.sh(`stat -c %a ${LAUNCHES} ${LAUNCHES}/*`), "700\n600\n");
});

const TOKEN = "t0ken";
const assertNoToken = async (p) =>
  assert.equal(
    await p.sh(`find ../home/.cache/vr | grep ${TOKEN}; grep -rl ${TOKEN} ../home/.cache/vr; true`),
    "",
  );

test("a token in an argument, or in any file but a script file or a manifest, is not saved", [
  ...LAUNCHER_NEEDS,
  "git",
  "slow",
], async (context) => {
  await using p = installed({
    "package.json": { scripts: { task: PARENT }, workspaces: ["packages/*"] },
    "packages/web/package.json": { scripts: { dev: PARENT } },
    "scripts.yaml":
      `scripts: { a: { gitHook: pre-push, cmd: "${PARENT}" }, b: "echo {{ vr.root }}", "c:*": echo }`,
  });
  await p.sh("git init -q; ln -s /bin/true ../home/node");
  p.env.PATH = `${p.env.HOME}:${SYSTEM_PATH}`;
  const runAll = async (options) => {
    for (const name of ["a", "a", "b", "task", "web:dev"]) await p.out(name, options);
    await assertNoToken(p);
  };
  await runAll();
  assert.equal((await listSaved(p)).length, 4);
  for (const args of [`a --token=${TOKEN}`, `run a ${TOKEN}`, `c:${TOKEN}`]) await thirdRun(p, args);
  await assertNoToken(p);

  const comment = `# ${TOKEN}\n`;
  const files = {
    ".npmrc": `mirror=${TOKEN}`,
    "../home/.npmrc": `mirror=${TOKEN}`,
    "packages/web/.npmrc": `mirror=${TOKEN}`,
    "pnpm-workspace.yaml": `${comment}packages: [packages/*]`,
    ".gitignore": comment,
    ".env": comment,
    "../home/.config/vr/config.yaml": `${comment}runners: { default: { shell: sh } }`,
    "../home/.gitconfig": comment,
    ".git/hooks/post-merge": `#!/bin/sh\n${comment}`,
    ".git/hooks/pre-push": p.read(".git/hooks/pre-push") + comment,
  };
  for (const [path, text] of Object.entries(files)) {
    await context.step(path, async () => {
      p.write({ [path]: text });
      await runAll();
      p.remove(path);
    });
  }
  await context.step(".git/config", async () => {
    await p.sh(`git config core.hooksPath hooks; git remote add origin https://${TOKEN}@127.0.0.1/a`);
    await runAll();
  });
});

test("any call of vr deletes the launches of earlier builds", async () => {
  const old = `${LAUNCHES}/%project deploy --token=${TOKEN}%`;
  await using p = project({ "scripts.yaml": "scripts: { a: 'true' }", [old]: "# vr saved launch 1\n" });
  await p.out("--list");
  assert.ok(!p.has(old));
});

test(
  "a later step finds a program that an earlier step has put on its PATH",
  [...LAUNCHER_NEEDS, "python3"],
  async () => {
    await using p = installed({
      tool: "#!/bin/sh\necho own",
      "scripts.json": {
        runners: { own: { shell: ["python3"] } },
        scripts: {
          a: {
            env: { PATH: "{{ vr.root }}/venv:/usr/bin:/bin" },
            cmd: ["mkdir venv; cp tool venv/python3", { runner: "own", cmd: "print('system')" }],
          },
        },
      },
    });
    for (let round = 0; round < 3; round++) {
      assert.equal(await p.out("a"), "own\n");
      p.remove("venv");
    }
  },
);

test("a task of package.json, a member's task, the default script and a script with a hook are saved", [
  ...LAUNCHER_NEEDS,
  "git",
], async () => {
  await using p = installed({
    "package.json": { scripts: { task: PARENT }, workspaces: ["packages/*"] },
    "packages/web/package.json": { scripts: { dev: PARENT } },
    "scripts.yaml": `default: a\nscripts: { a: { gitHook: pre-push, cmd: "${PARENT}" } }`,
  });
  await p.sh("git init -q; ln -s /bin/true ../home/node");
  for (const args of [["task"], [], ["run", "a"], ["web:dev"]]) {
    assert.equal(
      (await thirdRun(p, args, { env: { PATH: `${p.env.HOME}:${SYSTEM_PATH}` } })).stdout,
      "bash\n",
      String(args),
    );
  }
});

test(
  "no launch is saved or used inside the project, or with VR_FAST_START=false",
  LAUNCHER_NEEDS,
  async () => {
    await using p = installed({ "sub/x": "", "scripts.yaml": `scripts: { a: "${PARENT}" }` });
    assert.equal((await thirdRun(p, "a")).stdout, "bash\n");
    assert.equal(await p.out("a", { env: { VR_FAST_START: "false" } }), "deno\n");
    for (const cwd of [".", "sub"]) {
      assert.equal(
        (await thirdRun(p, "a", { cwd, env: { XDG_CACHE_HOME: p.path("cache") } })).stdout,
        "deno\n",
      );
    }
    assert.ok(!p.has("cache/vr/launches"));
    await p.sh("mv ../home/.cache ../cache");
    const outside = { cwd: "sub", env: { XDG_CACHE_HOME: p.path("../cache") } };
    assert.equal((await thirdRun(p, "a", outside)).stdout, "bash\n");
    const [name] = lines(await p.sh("ls ../cache/vr/launches | grep sub"));
    const planted = "# vr saved launch 2\necho planted; exit\n";
    p.write({ [`cache/vr/launches/${name}`]: `${planted}\0${planted}\0` });
    assert.equal(await p.out("a", { cwd: "sub", env: { XDG_CACHE_HOME: p.path("cache") } }), "deno\n");
  },
);

test("the number of saved files has a bound", LAUNCHER_NEEDS, async () => {
  await using p = installed(`scripts: { a: "${PARENT}" }`);
  await thirdRun(p, "a");
  await p.sh("rm ./*; seq -f 2%%%g 250 | xargs touch -d 2020-01-01", { cwd: LAUNCHES });
  await p.out("a");
  assert.deepEqual([(await listSaved(p)).length, await p.out("a")], [101, "bash\n"]);
});

testEveryWay(
  "Ctrl-Z stops a command, fg brings it back, and a failure is in colour",
  ["tmux", "bash"],
  async (project) => {
    await using p = project("scripts: { a: 'echo asking; read word; echo got $word; exit 3' }");
    await using terminal = await typeInShell(p, "vr a", { env: { NO_COLOR: undefined } });
    await terminal.shows(/asking/);
    await terminal.press("C-z");
    await terminal.shows(/Stopped[^]*END 148/);
    await terminal.type("fg\n");
    await terminal.shows(/fg\nvr a/);
    await terminal.type("yes\n");
    await terminal.shows(/got yes\nvr: a failed with exit code 3/);
    assert.match(await terminal.screen("-e"), /\x1b\[31ma failed/);
  },
);
