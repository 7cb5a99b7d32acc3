import { which } from "../../src/base/files.ts";
import { dirname } from "../../src/base/path.ts";
import { MIN_DENO_VERSION, VERSION } from "../../src/version.ts";
import { assert, DENO, project, succeeded, SYSTEM_PATH, test } from "../support/harness.ts";
import { buildBundle, checkout, npm, npmEnvironment, release } from "../support/installing.ts";

const FILES = {
  "scripts.yaml":
    "scripts: { a: [vr b, deno eval 'console.log(2)'], b: echo 1, parent: 'ps -o args= -p $PPID; :' }",
  "sub/tasks.ts": "export default { scripts: { f: () => console.log('function') } };",
};

async function assertWorks(p, vr, env = {}) {
  assert.deepEqual(await p.exec([vr, "a"], { cwd: "sub", env }), { code: 0, stdout: "1\n2\n", stderr: "" });
  assert.equal(succeeded(await p.exec([vr, "--file", "sub/tasks.ts", "f"], { env })).stdout, "function\n");
}

/** With the checkout gone, an empty Deno cache, and after one run neither Node nor Deno on PATH. */
async function assertSelfContained(p) {
  p.remove("../checkout");
  await p.sh("../prefix/bin/vr --version", { env: npmEnvironment(p) });
  await p.sh(
    "mkdir ../tools && ln -s $(command -v ps) $(command -v readlink) ../tools && ln -s ../prefix/bin/vr ../tools/vr",
  );
  const env = { PATH: p.path("../tools"), DENO_DIR: p.path("../empty") };
  for (const vr of [p.path("../prefix/bin/vr"), p.path("../tools/vr")]) {
    await assertWorks(p, vr, env);
    const running = p.spawn([vr, "parent"], { env: { ...env, VR_FAST_START: "false" } });
    assert.match(
      (await running.done).stdout,
      /^\S*\/prefix\/\S*\/@deno\/\S*\/deno run .*\/dist\/vr\.js parent/,
    );
  }
}

test("deno install -g from a checkout", ["git"], async () => {
  await using p = project(FILES);
  const source = await checkout(p);
  const env = { DENO_INSTALL_ROOT: p.path("../prefix"), PATH: `${dirname(DENO)}:${SYSTEM_PATH}` };
  for (const command of ["install -gA -n vr cli.ts", "run -A cli.ts install"]) {
    succeeded(await p.exec([DENO, ...command.split(" ")], { cwd: source, env }));
    await assertWorks(p, p.path("../prefix/bin/vr"), env);
  }
});

test("npm install -g of the packed tarball", ["npm", "git"], async () => {
  await using p = project(FILES);
  await npm(p, ["pack", "--pack-destination", p.base], await checkout(p));
  await npm(p, ["install", "-g", "--ignore-scripts", (await p.sh("echo ../vr-*.tgz")).trim()]);
  await assertSelfContained(p);

  const { code, stderr } = await p.exec([p.path("../prefix/bin/vr"), "upgrade", "9.0.0"]);
  assert.deepEqual([code, /hint: (.*)/.exec(stderr)[1]], [
    2,
    `run: npm install --global --prefix ${p.path("../prefix")} vr-9.0.0.tgz`,
  ]);

  // The package is a library too.
  await p.sh("mkdir node_modules && ln -s ../../prefix/lib/node_modules/vr node_modules/vr");
  p.write({
    "package.json": {},
    "tasks.ts": "import { run } from 'vr'; await run({ scripts: { f: () => console.log('library') } });",
  });
  assert.equal(succeeded(await p.exec([DENO, "run", "-A", "tasks.ts", "f"])).stdout, "library\n");
});

/** Upgrades, and returns the version that is installed then. */
async function upgraded(p, args, env) {
  const vr = p.path("../prefix/bin/vr");
  succeeded(await p.exec([vr, "upgrade", ...args], { env, patience: 300_000 }));
  return (await p.exec([vr, "--version"], { env })).stdout.trim();
}

test("npm install -g from a git URL, and vr upgrade from there", ["npm", "git"], async () => {
  await using p = project(FILES);
  const source = await checkout(p);
  await npm(p, ["install", "-g", "--install-links", "--allow-git=all", `git+file://${source}`]);
  await release(p, source, "9.9.0");
  await release(p, source, "9.10.0");
  assert.equal(await upgraded(p, [], npmEnvironment(p)), "9.10.0");
  assert.match(
    (await p.exec([p.path("../prefix/bin/vr"), "upgrade", "8"])).stderr,
    /no version 8\n.*v9.9.0, v9.10.0/,
  );
  await assertSelfContained(p);
});

test("vr upgrade follows the repository that a checkout was cloned from", ["git"], async () => {
  await using p = project();
  const source = await checkout(p);
  await p.sh(`git tag v${VERSION} && git clone -q . ../clone`, { cwd: source });
  const env = { DENO_INSTALL_ROOT: p.path("../prefix"), PATH: `${dirname(DENO)}:${SYSTEM_PATH}` };
  succeeded(await p.exec([DENO, "run", "-A", "cli.ts", "install"], { cwd: "../clone", env }));
  await release(p, source, "9.0.0");
  assert.equal(await upgraded(p, [], env), "9.0.0");
  assert.equal(await upgraded(p, [VERSION], env), VERSION);
  assert.equal(await upgraded(p, [], env), "9.0.0");
  await p.sh("echo '// mine' >> ../clone/cli.ts");
  assert.match(
    (await p.exec([p.path("../prefix/bin/vr"), "upgrade"], { env })).stderr,
    /not committed\n.*commit or stash/,
  );
});

test("the oldest supported Deno runs the bundle, and an older one is told what to do", ["npm"], async () => {
  await using p = project({ "scripts.yaml": "scripts: { a: { inputs: [scripts.yaml], cmd: echo ran } }" });
  const bundle = await buildBundle(p);
  await npm(p, ["install", "--ignore-scripts", "--prefix", "../oldest", `deno@${MIN_DENO_VERSION}`]);
  await npm(p, ["install", "--ignore-scripts", "--prefix", "../older", "deno@2.2.15"]);
  const runOn = async (folder) => {
    const deno = (await p.sh(`echo ../${folder}/node_modules/@deno/*/deno`)).trim().split(" ")[0];
    const env = { DENO_DIR: p.path(`../${folder}/cache`) };
    return await p.exec([p.path(deno), "run", "-A", "--no-config", `${bundle}/vr.js`, "a"], { env });
  };
  assert.equal(succeeded(await runOn("oldest")).stdout, "ran\n");
  p.write({ "scripts.yaml": "runners: { default: { shell: portable } }\nscripts: { a: echo ran }" });
  assert.match((await runOn("oldest")).stderr, /the portable shell needs Deno 2.9.6 or later/);
  const { code, stderr } = await runOn("older");
  assert.equal(code, 2);
  assert.ok(stderr.includes(`vr needs Deno ${MIN_DENO_VERSION} or later, and this is 2.2.15`), stderr);
});

test("vr works as a devDependency, and the user's own Deno wins", ["npm", "git"], async (context) => {
  await using p = project({ "../own/deno": "#!/bin/sh\necho own deno" });
  await npm(p, ["pack", "--pack-destination", p.base], await checkout(p));
  await npm(p, ["install", "-g", "pnpm@10.34.10"]);
  const tarball = `${p.base}/vr-${VERSION}.tgz`;
  const managers = {
    npm: { add: ["npm", "install", "-D"], hint: "npm install --prefix" },
    // Newer versions of pnpm have this setting by default.
    pnpm: {
      add: [p.path("../prefix/bin/pnpm"), "add", "-D", "--config.strict-dep-builds=true"],
      hint: "pnpm add --dir",
    },
  };
  for (const [cwd, { add, hint }] of Object.entries(managers)) {
    await context.step(cwd, async () => {
      p.write({
        [`${cwd}/package.json`]: { scripts: { a: "vr b" } },
        [`${cwd}/scripts.yaml`]: "scripts: { b: deno -V }",
      });
      const env = npmEnvironment(p);
      succeeded(await p.exec([...add, tarball], { cwd, env, patience: 300_000 }));
      const run = async (argv, PATH) => succeeded(await p.exec(argv, { cwd, env: { ...env, PATH } })).stdout;
      const withOwn = `${p.path("../own")}:${env.PATH}`;
      const vr = p.path(`${cwd}/node_modules/.bin/vr`);
      assert.match(await run([vr, "b"], `${SYSTEM_PATH}:${dirname(which("node"))}`), /^deno 2\./);
      assert.equal(await run([vr, "b"], withOwn), "own deno\n");
      assert.equal(await run([add[0], "run", "--silent", "a"], withOwn), "own deno\n");
      const { stderr } = await p.exec([vr, "upgrade", "9.0.0"], { cwd, env });
      assert.equal(/hint: (.*)/.exec(stderr)[1], `run: ${hint} ${p.path(cwd)} vr-9.0.0.tgz`);
    });
  }
});

test("where npm has no Deno, the launcher says what to do", ["unshare", "node"], async () => {
  await using p = project();
  await buildBundle(p);
  await p.sh(`mkdir ../bin; ln -s ${Deno.realPathSync(which("node"))} ../bin/node`);
  p.env.PATH = `${p.path("../bin")}:${SYSTEM_PATH}`;
  const start = (setUp) =>
    p.exec([
      "unshare",
      "-rm",
      "sh",
      "-c",
      `mount -t tmpfs none /etc && ${setUp} && ../dist/start/launcher.cjs -V && sh ../dist/start/launcher.cjs -V`,
    ]);
  assert.match((await start("true")).stderr, /put deno on PATH/);
  p.write({
    "../node_modules/@deno/linux-x64-glibc/deno": "#!/lib/missing-loader",
    "../node_modules/@deno/linux-x64-glibc/package.json": {},
  });
  assert.match((await start("touch /etc/alpine-release")).stderr, /apk add deno/);
  assert.equal(
    (await start(`touch /etc/alpine-release; PATH=${dirname(DENO)}:$PATH`)).stdout,
    `${VERSION}\n${VERSION}\n`,
  );
});
