// One tarball, installed and run by every package manager.

import { VERSION } from "../../src/version.ts";
import {
  assert,
  DENO,
  eventually,
  freePort,
  project,
  succeeded,
  SYSTEM_PATH,
  test,
} from "../support/harness.ts";
import { checkout, npm, release } from "../support/installing.ts";
import { installTool, MANAGER_NEEDS, MANAGERS } from "../support/package_managers.ts";

const PATIENCE = 300_000;
const SCRIPTS = `
  scripts:
    a: [vr b, "deno eval 'console.log(2)'"]
    b: echo 1
    words: printf '[%s]'
    input: cat
    fails: exit 7`;

async function pack(p) {
  await npm(p, ["pack", "--pack-destination", p.base], await checkout(p));
  return `${p.base}/vr-${VERSION}.tgz`;
}

/** The first run may change the launcher, so each check is also one of a later run. */
async function assertRuns(p, vr, options) {
  const run = (words, more) => p.exec(["env", ...vr, ...words], { ...options, ...more, patience: PATIENCE });
  assert.equal(succeeded(await run(["a"])).stdout, "1\n2\n");
  assert.equal(succeeded(await run(["words", "a b", "", "$HOME", "é"])).stdout, "[a b][][$HOME][é]");
  assert.equal(succeeded(await run(["input"], { input: "typed" })).stdout, "typed");
  assert.equal((await run(["fails"])).code, 7);
}

const yarnWith = (nodeLinker) => ({
  files: { "yarn.lock": "", ".yarnrc.yml": `nodeLinker: ${nodeLinker}\nnpmMinimalAgeGate: 0` },
  add: (tarball) => ["yarn", "add", "-D", `vr@${tarball}`],
  run: ["yarn", "vr"],
  upgrade: /run: yarn --cwd/,
});
const PNPM = {
  add: (tarball) => ["pnpm", "add", "-D", tarball],
  run: ["pnpm", "exec", "vr"],
  upgrade: /run: pnpm add --dir/,
};
const WAYS = {
  npm: [{
    add: (tarball) => ["npm", "install", "-D", tarball],
    run: ["npx", "--no", "--", "vr"],
    upgrade: /run: npm install/,
  }],
  pnpm: [PNPM, {
    ...PNPM,
    files: { "pnpm-workspace.yaml": "supportedArchitectures: { os: [darwin, linux], cpu: [x64] }" },
  }],
  "yarn 1": [{
    add: (tarball) => ["yarn", "add", "-D", tarball],
    run: ["yarn", "--silent", "vr"],
    upgrade: /run: yarn --cwd/,
  }],
  yarn: [yarnWith("pnp"), yarnWith("node-modules")],
  bun: [{
    add: (tarball) => ["bun", "add", "-d", tarball],
    run: ["bun", "run", "--silent", "vr"],
    upgrade: /run: bun add/,
  }],
};

test("every package manager installs and runs the same tarball", MANAGER_NEEDS, async (context) => {
  await using p = project();
  const tarball = await pack(p);
  assert.doesNotMatch(await p.sh(`tar tzf ${tarball}`), /\\/);
  let count = 0;
  for (const [manager, versions] of Object.entries(MANAGERS)) {
    for (const version of versions) {
      const env = await installTool(p, version);
      for (const { files = {}, add, run, upgrade } of WAYS[manager]) {
        await context.step(`${version} ${JSON.stringify(files)}`, async () => {
          const cwd = `p${++count}`;
          const all = { ...files, "package.json": { name: "p", private: true }, "scripts.yaml": SCRIPTS };
          for (const [name, text] of Object.entries(all)) p.write({ [`${cwd}/${name}`]: text });
          succeeded(await p.exec(["env", ...add(tarball)], { cwd, env, patience: PATIENCE }));
          await assertRuns(p, run, { cwd, env });
          const link = p.path(`${cwd}/node_modules/.bin/vr`);
          if (p.has(link)) await assertRuns(p, [link], { cwd, env });
          assert.match((await p.exec(["env", ...run, "upgrade", "9.0.0"], { cwd, env })).stderr, upgrade);
          assert.equal(succeeded(await p.exec(["env", ...run, "b"], { cwd, env })).stdout, "1\n");
          p.remove(cwd);
        });
      }
    }
  }
});

test(
  "from a registry, vr runs with `deno run npm:` and under a scoped name",
  MANAGER_NEEDS,
  async (context) => {
    await using p = project({ "scripts.yaml": SCRIPTS });
    const tarball = await pack(p);
    const env = await installTool(p, "verdaccio@6.10.4");
    const port = freePort();
    const registry = `http://127.0.0.1:${port}/`;
    const open = { access: "$all", publish: "$all" };
    p.write({
      "../registry/config.yaml": JSON.stringify({
        storage: "storage",
        uplinks: { outside: { url: env.npm_config_registry } },
        packages: { "@deno/*": { access: "$all", proxy: "outside" }, "@*/*": open, "**": open },
        log: { type: "stdout", level: "error" },
      }),
      "../registry/npmrc": `//127.0.0.1:${port}/:_authToken=none`,
    });
    p.spawn(["sh", "-c", `exec verdaccio --config config.yaml --listen 127.0.0.1:${port}`], {
      cwd: "../registry",
      env,
      patience: 4 * PATIENCE,
    });
    await eventually(() => fetch(registry).then((response) => response.text(), () => false));
    const local = {
      ...env,
      npm_config_registry: registry,
      npm_config_userconfig: p.path("../registry/npmrc"),
      npm_config_cache: p.path("../cache"),
    };
    const sh = (text, cwd) => p.sh(text, { cwd, env: local, patience: PATIENCE });
    await sh(
      `tar xzf ${tarball}; cd package; npm publish --ignore-scripts && npm pkg set name=@team/vr && npm publish --ignore-scripts`,
      "..",
    );

    for (const name of ["vr", "@team/vr"]) {
      await context.step(`deno run npm:${name}`, async () => {
        const env = { NPM_CONFIG_REGISTRY: registry, DENO_DIR: p.path("../deno"), PATH: SYSTEM_PATH };
        await assertRuns(p, [DENO, "run", "--quiet", "-A", "--minimum-dependency-age=0", `npm:${name}`], {
          env,
        });
      });
    }
    await context.step("a global and a local install of a scoped name", async () => {
      await sh("npm install --global @team/vr && echo {} > package.json && npm install -D @team/vr");
      for (const vr of ["../prefix/bin/vr", "node_modules/.bin/vr"]) {
        await assertRuns(p, [p.path(vr)], { env });
        assert.match(
          (await p.exec([p.path(vr), "upgrade", "9"], { env })).stderr,
          /run: npm install .*--prefix/,
        );
      }
      await sh("npm uninstall --global @team/vr");
      assert.ok(!p.has("../prefix/bin/vr"));
    });
  },
);

for (const version of ["npm@10.9.11", "npm@latest"]) {
  test(`${version} installs from a git URL, and vr upgrade follows it`, MANAGER_NEEDS, async () => {
    await using p = project();
    const [source, env] = [await checkout(p), await installTool(p, version)];
    const options = { env, patience: PATIENCE };
    await p.sh(`npm install -g --install-links --allow-git=all git+file://${source}`, options);
    await release(p, source, "9.0.0");
    await p.sh("../prefix/bin/vr upgrade", options);
    await release(p, source, "9.1.0");
    assert.equal(
      await p.sh("../prefix/bin/vr upgrade >&2 && ../prefix/bin/vr --version", options),
      "9.1.0\n",
    );
  });
}
