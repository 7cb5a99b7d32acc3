// `--all`, `--filter`, the order of packages, and shared settings.

import { load, plan } from "../../mod.ts";
import { Host } from "../../src/base/host.ts";
import { loadProject } from "../../src/config/load.ts";
import { sortForOneJob } from "../../src/plan/ordering.ts";
import { makePlan } from "../../src/plan/planner.ts";
import { assert, succeeded } from "../support/harness.ts";
import { gitTest } from "../support/repositories.ts";
import { CHAIN, logs, TOOLS, workspace } from "../support/workspaces.ts";

const shared = (scripts, more = {}) => ({ "scripts.json": { workspace: { scripts }, ...more } });

for (const tool of TOOLS) {
  gitTest(`--all, --filter and --affected follow the order of a ${tool} workspace`, async () => {
    await using p = await workspace(tool);
    assert.equal(await p.ran("--all build"), "lib:build mid:build app:build other:build");
    assert.equal(await p.ran("--filter app --filter lib test"), "lib:test app:test");
    assert.equal(await p.ran("--filter ...mid test", { cwd: "packages/other" }), "mid:test app:test");
    p.append("packages/lib/src/mod.ts");
    assert.equal(await p.ran("--affected test"), "lib:test mid:test app:test");
  }, ["node"]);
}

gitTest("a filter is a folder's name, a package's name or a path", async () => {
  await using p = await workspace("npm");
  const cases = {
    "@w/lib": "lib",
    "*i*": "lib mid",
    "./packages/* !o*": "lib mid app",
    "packages/app": "app",
    "app...": "lib mid app",
    "app^...": "lib mid",
    "...^lib": "mid app",
    "!app...": "other",
    "!lib {packages/mid}...": "mid",
  };
  const loaded = await loadProject(p.path("package.json"), { host: new Host(false, p.dir), start: p.dir });
  const targets = [{ name: "test", words: [] }];
  for (const [filters, members] of Object.entries(cases)) {
    const { tasks } = await makePlan(loaded, {
      mode: "preview",
      targets,
      members: { filters: filters.split(" ") },
    });
    assert.equal(
      sortForOneJob(tasks).map(({ name }) => name.replace(":test", "")).join(" "),
      members,
      filters,
    );
  }
  assert.equal(await p.planned("--filter ../lib test", { cwd: "packages/app" }), "lib:test");
  assert.match(
    await p.refusal("--filter ap test"),
    /no member matches the filter "ap"\n.*did you mean "app"/,
  );
  assert.match(await p.refusal("--filter !ap test"), /no member matches/);
  assert.match(await p.refusal("--filter ./app test"), /no member matches.*\n.*current folder/);
  assert.match(await p.refusal("--filter app --filter !app test"), /leave no member/);
  assert.match(await p.refusal("--all tset"), /no member has a script named "tset"\n.*did you mean "test"/);
  assert.match(await p.refusal("--all"), /name a script/);
}, ["node"]);

gitTest("a path in a manifest is a dependency, and a wildcard never chooses the root", async () => {
  await using p = await workspace("pnpm", {
    a: { dependencies: { x: "link:../lib" } },
    b: { dependencies: { x: "workspace:../lib" } },
    lib: {},
  }, { "package.json": { name: "root", scripts: { test: "exit 1" } } });
  for (const filter of ["...lib", "*", "./**"]) {
    assert.equal(await p.planned(`--filter ${filter} test`), "lib:test a:test b:test");
  }
}, ["node"]);

gitTest("members wait for each other with many jobs, and not for one that failed", async () => {
  await using p = await workspace("npm", {
    app: { uses: ["mid"], scripts: { build: "test -f ../lib/done" } },
    mid: { uses: ["lib"], scripts: {} },
    lib: { scripts: { build: "read _ < ../../gate && touch done && exit $CODE" } },
    other: { scripts: { build: "echo > ../../gate" } },
  });
  await p.gate("gate");
  await p.out("-j 4 --all build", { env: { CODE: "0" } });
  assert.equal((await p.logged()).at(-1), "app:build");
  const { code, stderr } = await p.vr("-j 4 -k --all build", { env: { CODE: "3" } });
  assert.equal(code, 3);
  assert.match(stderr, /\$ echo lib:build.*\n +in packages\/lib\n.*not run: app:build/);
  assert.match(await p.out("--tree --all build"), /app:build\n└── lib:build \(an earlier member\)/);
}, ["node"]);

gitTest("the dependencies of a task without a command wait in its place", async () => {
  const tasks = (name) => ({ js: logs(name, "js"), build: { dependencies: ["js"] } });
  await using p = await workspace("deno", {
    app: { uses: ["lib"], tasks: tasks("app") },
    lib: { tasks: tasks("lib") },
  });
  assert.equal(await p.ran("--all build"), "lib:js app:js");
});

gitTest("packages may form a cycle, which gives up a development dependency", async () => {
  const members = {
    a: { uses: ["b"] },
    b: { uses: ["c"], devDependencies: { "@w/a": "*" } },
    c: {},
    top: { uses: ["b"] },
  };
  await using p = await workspace("npm", members, shared({ build: { deps: ["^build"] } }));
  assert.equal(await p.ran("--all test"), "c:test b:test a:test top:test");
  assert.equal(await p.ran("top:build"), "c:build b:build a:build top:build");
  assert.equal(await p.ran("build", { cwd: "packages/a" }), "c:build b:build a:build");
}, ["node"]);

gitTest("a written dependency wins over the order of the packages", async () => {
  await using p = await workspace("deno", CHAIN, shared({ "lib:build": { deps: ["app:build"] } }));
  assert.equal(await p.ran("--filter app... build"), "app:build lib:build mid:build");
});

gitTest("Deno members depend on what they import, by any route", async () => {
  const routes = {
    subpath: 'export * from "@w/lib/deep";',
    jsr: 'import type {\n A,\n} from "jsr:@w/lib@^1";',
    dynamic: "await import(`@w/lib`);",
    relative: 'import "../../lib/src/mod.ts";',
    mapped: 'import "~lib/mod.ts";',
    shared: 'import "../../../helper.ts";',
    types: '// @ts-types="@w/lib"\nimport "./x.js";',
    unrelated: '// import "@w/lib";\nimport "@w/library"; const name = "@w/lib";',
  };
  const names = Object.keys(routes);
  await using p = await workspace("deno", Object.fromEntries([...names, "lib"].map((name) => [name, {}])), {
    "deno.json": { workspace: ["packages/*"], imports: { "~lib/": "./packages/lib/src/" } },
    "helper.ts": 'import "@w/lib";',
    ...Object.fromEntries(names.map((name) => [`packages/${name}/src/mod.ts`, routes[name]])),
  });
  assert.equal(
    (await p.planned("--filter ...^lib test")).replaceAll(":test", ""),
    names.slice(0, -1).sort().join(" "),
  );
});

gitTest("shared settings add keys, and a member's own keys win", async () => {
  await using p = await workspace("npm", { ...CHAIN, mid: { uses: ["lib"], scripts: { test: true } } }, {
    "packages/other/scripts.yaml": `
      scripts:
        lint: echo own lint $A $B
        build: { env: { A: own }, deps: [], cmd: echo $A $B $C }`,
    "scripts.yaml": `
      variables: { b: from-root }
      scripts: { build: echo wrong, codegen: "${logs("root", "codegen")}" }
      workspace:
        scripts:
          build: { deps: [^build], env: { A: shared, B: "{{ var.b }}" } }
          test: { deps: [build, codegen], defer: "echo {{ vr.root }} $PWD" }
          lint: { cmd: echo shared lint, env: { A: a } }
          "other:build": { env: { C: one } }
          "app:serve": echo serving`,
  });
  assert.equal(await p.ran("app:build"), "lib:build app:build");
  assert.equal(await p.ran("mid:test"), "lib:build root:codegen mid:test");
  assert.equal(await p.ran("test", { cwd: "packages/mid" }), "lib:build root:codegen mid:test");
  assert.equal(await p.out("--only lib:test"), `${p.dir} ${p.path("packages/lib")}\n`);
  assert.equal(await p.out("build", { cwd: "packages/other" }), "own from-root one\n");
  assert.equal(await p.out("-j 1 --filter lib --filter other lint"), "shared lint\nown lint a\n");
  assert.equal(await p.planned("--all serve"), "app:serve");
  assert.equal((await p.vr("--check")).stderr, "");
}, ["node"]);

gitTest("a mistake in a shared entry fails only its scripts, and --check finds unused entries", async () => {
  await using p = await workspace(
    "deno",
    CHAIN,
    shared({ test: { deps: ["biuld"] }, biuld2: { cache: true }, "lib:build": { retries: "x" } }),
  );
  assert.match(await p.refusal("app:test"), /scripts.json.*no script named "biuld"/);
  assert.match(await p.refusal("lib:build"), /expected a whole number/);
  assert.equal(await p.ran("app:build"), "app:build");
  assert.match(await p.refusal("--check"), /no member has a script that "biuld2" applies to/);
});

gitTest("shared Deno options, functions and runners reach the members", async () => {
  await using p = await workspace("deno", { lib: { tasks: { test: "deno run src/read.ts" } } }, {
    "packages/lib/src/read.ts": "console.log(Deno.readTextFileSync('src/mod.ts').trim())",
    "scripts.ts": `export default {
      runners: { marked: { preamble: "echo preamble" } },
      workspace: { scripts: { test: { allow: ["read"], runner: "marked" }, where: () => console.log(Deno.cwd()) } },
    };`,
  });
  assert.equal(await p.out("test", { cwd: "packages/lib" }), "preamble\n// lib\n");
  assert.deepEqual(await p.commands("lib:test"), ["deno run --allow-read src/read.ts"]);
  assert.equal(await p.out("--all where"), `${p.path("packages/lib")}\n`);
});

gitTest("with the key, a file in another member brings in the script that makes it", async () => {
  const settings = shared({ build: { outputs: ["dist"] } }, {
    scripts: { pack: { deps: ["./packages/lib/dist/a.js"] } },
  });
  await using p = await workspace("deno", CHAIN, settings);
  assert.equal(await p.planned("pack"), "lib:build pack");
});

gitTest("members' services run together", async () => {
  const dev = (name) => ({ scripts: { dev: `echo ${name} is up && read _ < ../../gate` } });
  await using p = await workspace(
    "npm",
    { app: { uses: ["lib"], ...dev("app") }, lib: dev("lib") },
    shared({ dev: { service: true } }),
  );
  await p.gate("gate");
  const vr = p.start("-j 1 --all dev");
  await vr.untilAll("lib is up", "app is up");
  assert.equal((await vr.kill("SIGTERM")).code, 143);
}, ["node"]);

gitTest("--clean and --reset reach the members", async () => {
  const scripts = { build: "mkdir -p dist && cp src/mod.ts dist" };
  await using p = await workspace(
    "npm",
    { a: { scripts }, b: { scripts } },
    shared({ build: { inputs: ["src"], outputs: ["dist"] } }),
  );
  await p.ran("--all build");
  await p.out("--reset");
  assert.equal(await p.ran("--all build"), "a:build b:build");
  await p.out("--clean --filter a");
  assert.equal(await p.sh("ls -d packages/*/dist"), "packages/b/dist\n");
  succeeded(await p.vr("--clean"));
  assert.ok(!p.has("packages/b/dist"));
}, ["node"]);

gitTest("the library plans members", async () => {
  await using p = await workspace("deno");
  const project = await load({ cwd: p.path("packages/app") });
  const names = async (...args) => (await plan(project, ...args)).scripts.map(({ name }) => name).sort();
  assert.deepEqual(await Promise.all([names("lib:test"), names("test", { filter: "app..." })]), [
    ["lib:test"],
    ["lib:test", "mid:test", "test"],
  ]);
});
