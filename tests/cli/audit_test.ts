import { which } from "../../src/base/files.ts";
import { audit, auditTest, CLEAN, paste } from "../support/auditing.ts";
import { assert, dedent, eventually, isAlive, project, test } from "../support/harness.ts";
import { repository } from "../support/repositories.ts";
import { executed } from "../support/runs.ts";
import { workspace } from "../support/workspaces.ts";

auditTest("the report names each kind of finding, and ends with lines that correct them", async () => {
  await using p = project({
    "src/a": "",
    "src/deep/b": "",
    "src/notes.md": "",
    "conf": "",
    "scripts.yaml": `
      scripts:
        gen: { inputs: [], outputs: [gen/x], cmd: touch gen/x }
        build:
          inputs: [{ settings: conf }, "!**/*.md"]
          cmd: mkdir -p dist; cat conf gen/x src/a src/deep/b src/notes.md > dist/tmp; mv dist/tmp dist/out
        copy: cp conf copy`,
  });
  await p.out("gen");
  const { code, stdout } = await p.vr("--audit --many build copy");
  assert.equal(code, 1);
  assert.equal(
    stdout,
    dedent(`
    build is incomplete:
      missing input: src/a
      missing input: src/deep/b
      missing dependency: gen, which makes gen/x
      missing output: dist/out
      A ! pattern accepts 1 more file that it read or wrote.
    copy is not tracked, so it always runs
      missing input: conf
      missing output: copy

    This run shows no file that comes later, so prefer $sources and folders to single files.
    Add these keys, in place of any that the script has:

    # scripts.yaml
    scripts:
      build:
        deps: [gen]
        inputs: [{ settings: conf }, src, "!**/*.md"]
        outputs: [dist]
      copy:
        cmd: cp conf copy
        inputs: [conf]
        outputs: [copy]
    `),
  );
  assert.equal((await p.vr("--audit copy")).code, 0);
  await paste(p, "--many build copy");
  assert.deepEqual(await audit(p, "--many build copy"), CLEAN);
});

auditTest("every script runs, and one with a finding is neither recorded nor cached", async () => {
  await using p = project({
    "a": "",
    "scripts.yaml": `
      scripts:
        good: { inputs: [a], cache: true, cmd: "echo good >> $LOG; cat a" }
        bad: { inputs: [], cache: true, deps: [good], cmd: "echo bad >> $LOG; cat a" }`,
  });
  p.env.LOG = `${p.base}/log`;
  for (let round = 0; round < 2; round++) {
    assert.deepEqual([(await p.vr("--audit bad")).code, p.takeLines("../log")], [1, ["good", "bad"]]);
  }
  assert.equal(await executed(p, "bad"), "bad");
});

auditTest("what the fingerprint has, and what is no file of the project, is no finding", async () => {
  await using p = await repository({
    ".gitignore": "state\ncache\nlinked-out\n",
    ".env": "A=1",
    "real/in": "",
    "opened": "",
    "node_modules/x/index.js": "",
    "../outside": "",
    "scripts.yaml": `
      scripts:
        a:
          envFile: .env
          inputs: [link]
          outputs: [state, "!cache", out]
          cmd: >-
            cat .env link/in node_modules/x/index.js .git/HEAD ../outside; ls real;
            mkdir -p cache; touch cache/x node_modules/x/new ../made out/x; cat cache/x;
            echo >> state; cat state; echo 1 > tmp; cat tmp; rm tmp; true >> opened; echo > left
          defer: rm left`,
  });
  await p.sh("ln -s real link; mkdir linked-out; ln -s linked-out out");
  for (let round = 0; round < 2; round++) assert.deepEqual(await audit(p, "a"), CLEAN);
}, ["git"]);

auditTest("an ignored file beside $sources is found, and the proposal keeps $sources", async () => {
  await using p = await repository({
    ".gitignore": "*.local\n*.info\n",
    "a.local": "",
    "package.json": { scripts: { build: "cat package.json a.local; cat b.info; echo 1 > b.info" } },
    "b.info": "",
    "scripts.yaml": "scripts: { build: { cache: true } }",
  });
  assert.deepEqual(await audit(p, "build"), {
    code: 1,
    findings: ["build reads a.local", "build reads b.info", "build writes b.info"],
  });
  assert.match(await paste(p, "build"), /inputs: \[\$sources, a.local, b.info\]\n +outputs: \[b.info\]/);
  assert.deepEqual(await audit(p, "build"), CLEAN);
}, ["git"]);

auditTest("a folder of outputs is proposed only if it holds no file of the user's", async () => {
  await using p = await repository({
    ".gitignore": "data\ndist",
    "data/mine.sqlite": "",
    "dist/again": "",
    "src/mine": "",
    "meta/version": "",
    "scripts.yaml":
      "scripts: { a: { inputs: [], cmd: mkdir new; tee data/report dist/again src/gen meta/version new/a } }",
  });
  assert.match(await paste(p, "a"), /outputs: \[data\/report, dist, meta\/version, new, src\/gen\]/);
}, ["git"]);

auditTest(
  "a file that keeps its earlier text is proposed as an input too, so no restore undoes an edit",
  async () => {
    await using p = await repository({
      ".gitignore": ".env.local",
      ".env.local": "SECRET=mine\n",
      "a": "1",
      "scripts.yaml": "scripts: { a: { inputs: [a], cache: true, cmd: cat a >> .env.local } }",
    });
    await paste(p, "a");
    assert.deepEqual(await audit(p, "a"), CLEAN);
    await p.sh("echo MORE=mine >> .env.local");
    for (const text of ["2", "1"]) {
      p.write({ "a": text });
      await p.out("a");
    }
    assert.match(p.read(".env.local"), /MORE=mine/);
  },
  ["git"],
);

auditTest("a folder in which the script looks for files is proposed whole", async () => {
  await using p = project({
    "src/a.test": "",
    "src/main": "",
    "app/b.test": "",
    "app/node_modules/x": "",
    "scripts.yaml": "scripts: { a: { cmd: cat */*.test } }",
  });
  assert.match(await paste(p, "a"), /inputs: \[app\/b.test, src\]/);
});

auditTest("a script that reads node_modules is told of the lock file, which is no finding", async () => {
  await using p = project({
    "in": "",
    "node_modules/x/index.js": "",
    "package-lock.json": "{}",
    "scripts.yaml": `
      scripts:
        first: cat in node_modules/x/index.js
        tracked: { inputs: [], cmd: cat node_modules/x/index.js }
        plain: { inputs: [in], cmd: cat in }`,
  });
  assert.match(await p.out("--audit tracked"), /It read node_modules.* package-lock\.json/);
  assert.match(await paste(p, "first"), /inputs: \[in, package-lock.json\]/);
  assert.doesNotMatch(await p.out("--audit --many first plain"), /package-lock/);
});

auditTest("a folder stands for its only file, and a file that is not YAML gets JSON", async () => {
  await using p = project({
    "public/robots.txt": "",
    "two/a": "",
    "two/b": "",
    "scripts.json": { scripts: { a: { inputs: [], cmd: "cat public/* two/a" } } },
  });
  assert.deepEqual(JSON.parse((await paste(p, "a")).replace("# scripts.json", "")), {
    scripts: { a: { inputs: ["public", "two/a"] } },
  });
});

auditTest("in a manifest, the proposal goes under vr's own key", async () => {
  await using p = project({
    "a": "",
    "deno.json": { velociraptor: { scripts: { a: { inputs: [], cmd: "cat a" } } } },
  });
  await paste(p, "a");
  assert.deepEqual(await audit(p, "a"), CLEAN);
});

auditTest("a read of an ignored file is named, because a tool's cache can hide its sources", async () => {
  await using p = await repository({
    ".gitignore": "__pycache__\n.env",
    ".env": "",
    "helper.py": "",
    "gen.py": "import helper",
  });
  const report = async (keys, flags = "") => {
    p.write({ "scripts.yaml": `scripts: { a: { ${keys}, cmd: cat .env && python3 gen.py } }` });
    return (await p.vr(`--audit ${flags}a`)).stdout;
  };
  const first = await report("inputs: [gen.py]");
  assert.match(first, /missing input: helper\.py\n/);
  assert.doesNotMatch(first, /git ignores/);
  for (
    const keys of [
      "inputs: [gen.py]",
      'inputs: [gen.py, "!__pycache__"]',
      "inputs: [gen.py], outputs: [__pycache__]",
      "inputs: [gen.py, __pycache__]",
    ]
  ) {
    assert.match(await report(keys), /It read __pycache__\/helper[^,]*, which git ignores/);
  }
  assert.match(
    JSON.parse(await report("inputs: [gen.py]", "--json ")).scripts[0].ignoredReads.join(),
    /^__pycache__/,
  );
}, ["git", "python3"]);

auditTest("the interpreter in the first line of a program counts as executed", async () => {
  await using p = project({
    "tools/outer": "#! ./tools/inner -x\n",
    "tools/inner": "#!./echo\n",
    "scripts.yaml": "scripts: { a: { inputs: [tools/outer], cmd: ./tools/outer } }",
  });
  await p.sh("cp /bin/echo echo; chmod +x tools/*");
  assert.deepEqual((await audit(p, "a")).findings, ["a reads echo", "a reads tools/inner"]);
});

auditTest("a tracked script answers for the untracked scripts of its steps", async () => {
  await using p = project({
    "a": "",
    "b": "",
    "scripts.yaml": `
      scripts:
        outer: { inputs: [a], cmd: [{ script: inner }, { pll: [cat a, { script: own }] }] }
        inner: cat a b
        own: { inputs: [b], cmd: cat a b }`,
  });
  assert.deepEqual((await audit(p, "outer")).findings, ["own reads a"]);
  p.write({
    "scripts.yaml": p.read("scripts.yaml").replace("inputs: [b]", "inputs: [a]").replace(
      "cmd: cat a b",
      "cmd: cat a",
    ),
  });
  assert.deepEqual((await audit(p, "outer")).findings, ["outer reads b"]);
});

auditTest("in a workspace, another member's build and a file of the root are found", async () => {
  const members = {
    app: {
      uses: ["lib"],
      scripts: { test: "cat ../../node_modules/@w/lib/dist/a ../../base.json ../other/src/mod.ts" },
    },
    lib: { main: "dist/a", scripts: { build: "mkdir -p dist && cp src/mod.ts dist/a" } },
    other: {},
  };
  await using p = await workspace("npm", members, {
    "base.json": {},
    "scripts.yaml": `
      workspace:
        inputs: [absent.json]
        scripts: { "lib:build": { outputs: [dist], cache: true }, test: { cache: true } }`,
  });
  await p.sh("mkdir -p node_modules/@w; ln -s ../../packages/lib node_modules/@w");
  await p.out("lib:build");
  const findings = [
    "app:test reads base.json",
    "app:test reads packages/other/src/mod.ts",
    "app:test needs lib:build",
  ];
  assert.deepEqual(await audit(p, "--all test"), { code: 1, findings });
  assert.deepEqual(await audit(p, "test", { cwd: "packages/app" }), { code: 1, findings });
  assert.deepEqual(await audit(p, "--affected test"), CLEAN);
  assert.equal(
    await paste(p, "--filter app test"),
    dedent(`
    # scripts.yaml
    workspace:
      inputs: [absent.json, base.json]
      scripts:
        "app:test":
          deps: [lib:build]
          inputs: [$sources, ../other/src]
    `),
  );
  assert.deepEqual(await audit(p, "--all test"), CLEAN);
}, ["git", "node"]);

auditTest("a script that vr could not watch to its end is never called complete", async () => {
  await using p = project(`
    scripts:
      server: { service: true, cmd: exec sleep 600 }
      broken: { inputs: [], deps: [server], cmd: exit 7 }
      later: { inputs: [], deps: [broken], cmd: "true" }`);
  assert.deepEqual(await audit(p, "later"), {
    code: 7,
    findings: ["server: it is a service", "broken: it did not succeed", "later: it did not run"],
  });
});

auditTest("a script in a container is named as not audited", async () => {
  await using p = project({
    "../bin/docker": "#!/bin/sh\necho sha256:1",
    "scripts.yaml":
      "runners: { box: { image: alpine } }\nscripts: { a: { runner: box, inputs: [], cmd: 'true' } }",
  });
  const env = { PATH: `${p.path("../bin")}:${p.env.PATH}`, VR_CONTAINER_ENGINE: "docker" };
  assert.deepEqual(await audit(p, "a", { env }), { code: 0, findings: ["a: it runs in a container"] });
});

auditTest("a command has the same streams, variables, parent and exit code under the audit", async () => {
  const cmd =
    'cat; echo err >&2; env | grep -v -e ^VR_SCOPE -e ^SHLVL | sort; ls /proc/self/fd; ps -o comm= -p $PPID; echo "$0 $1"; exit 5';
  await using p = project({ "scripts.json": { scripts: { a: { cmd, defer: "echo tidy" } } } });
  const options = { input: "typed\n", env: { "ODD-NAME": "1" } };
  const [plain, audited] = [
    await p.vr(["a", "it's"], options),
    await p.vr(["--audit", "a", "it's"], options),
  ];
  assert.deepEqual(audited, {
    ...plain,
    code: 5,
    stdout: `${plain.stdout}a was not audited: it did not succeed\n`,
  });
});

auditTest("a command keeps its terminal under the audit", async () => {
  await using p = project(
    "scripts: { a: 'test -t 0 && test -t 1 && test -t 2 && echo ask && read word && echo got $word' }",
  );
  const vr = p.terminal("--audit a");
  await vr.until("ask");
  await vr.type("hello\n");
  await vr.until("got hello");
  assert.equal((await vr.done).code, 0);
}, ["script"]);

for (const [signal, send] of [["SIGINT", "killGroup"], ["SIGTERM", "kill"]]) {
  auditTest(`${signal} reaches an audited command once, and \`defer\` runs`, async () => {
    await using p = project({
      "wait.py": `
        import signal, sys
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.${signal}])
        print("ready", flush=True)
        signal.sigwait([signal.${signal}])
        print("caught", flush=True)
        sys.exit(3)`,
      "scripts.yaml": "scripts: { a: { cmd: exec python3 wait.py, defer: echo tidy } }",
    });
    const vr = p.start("--audit a");
    await vr.until("ready");
    const { code, stdout } = await vr[send](signal);
    assert.deepEqual([code, stdout], [3, "ready\ncaught\ntidy\na was not audited: it did not succeed\n"]);
  }, ["python3"]);
}

auditTest(
  "a process in the background holds up neither the audit nor its reader, and goes on working",
  async () => {
    await using p = project({
      "in": "text",
      "scripts.yaml":
        "scripts: { a: { inputs: [], cmd: '(read _ < ../gate; cp in ../out) >/dev/null 2>&1 & echo $! > ../pid; cat in' } }",
    });
    const open = await p.gate("../gate");
    assert.deepEqual(await audit(p, "a"), { code: 1, findings: ["a reads in"] });
    assert.ok(isAlive(p.read("../pid")));
    await open();
    await eventually(() => p.has("../out") && p.read("../out") === "text");
  },
);

test("without strace, or on another system, nothing runs", async () => {
  await using p = project("scripts: { a: /bin/touch ran }");
  assert.match(await p.refusal("--audit a", { env: { VR_AS_MACOS: "true" } }), /needs Linux/);
  if (Deno.build.os === "linux") {
    assert.match(
      await p.refusal("--audit a", { env: { PATH: p.base, VR_AS_MACOS: "" } }),
      /needs strace.*install it/s,
    );
  }
  assert.equal(p.has("ran"), false);
});

auditTest("without the permission to trace, nothing runs", async () => {
  await using p = project("scripts: { a: touch ran }");
  // A process can have only one tracer.
  const { code, stderr } = await p.exec([which("strace"), "-fo", "/dev/null", ...p.command, "--audit", "a"]);
  assert.deepEqual([code, p.has("ran")], [2, false]);
  assert.match(stderr, /strace cannot trace here: .*not permitted.*SYS_PTRACE/s);
});

auditTest("a strace that misses a command gives no clean result", async () => {
  await using p = project({
    "../bin/strace": `#!/bin/sh\n[ -e "$HOME/probed" ] || { touch "$HOME/probed"; exec ${
      which("strace")
    } "$@"; }
      while [ "$1" != -- ]; do shift; done; shift; exec "$@"`,
    "scripts.yaml": "scripts: { a: { inputs: [], cmd: 'true' } }",
  });
  const env = { PATH: `${p.path("../bin")}:${p.env.PATH}` };
  assert.deepEqual(await audit(p, "a", { env }), {
    code: 2,
    findings: ["a: strace failed: it missed a command"],
  });
});

auditTest("no call is lost while many threads start and end", async () => {
  await using p = project({
    "../many.py": `
      import os, threading
      def work(name):
          for index in range(100): os.symlink("a", f"out/{name}-{index}")
      for round in range(10):
          threads = [threading.Thread(target=work, args=[f"{round}-{each}"]) for each in range(4)]
          for each in threads: each.start()
          for each in threads: each.join()`,
    "scripts.yaml": "scripts: { a: { inputs: [], cmd: mkdir out && python3 ../many.py } }",
  });
  assert.equal((await audit(p, "a")).findings.length, 4000);
}, ["python3"]);
