// Compares vr with the real npm and pnpm.

import { assert, lines, project, succeeded, test } from "../support/harness.ts";
import { npm, npmEnvironment } from "../support/installing.ts";

const manifest = (name, more = {}) => ({ name, version: "1.0.0", scripts: { where: "pwd" }, ...more });
const uses = (...names) => Object.fromEntries(names.map((name) => [name, "workspace:*"]));

const MONOREPO = {
  "package.json": manifest("root"),
  "pnpm-workspace.yaml": "packages: ['apps/*', '!**/fixtures/**', 'libs/**']",
  "apps/web/package.json": manifest("web", {
    dependencies: uses("@acme/ui"),
    devDependencies: uses("@acme/config"),
  }),
  "apps/admin/package.json": manifest("admin-app", {
    dependencies: { kit: "workspace:@acme/ui@*", "@acme/db": "^1.0.0" },
  }),
  "apps/cli/package.json": manifest("@acme/cli", { optionalDependencies: { db: "file:../../libs/db" } }),
  "apps/.cache/package.json": manifest("hidden"),
  "libs/ui/package.json": manifest("@acme/ui", { peerDependencies: uses("@acme/core") }),
  "libs/ui/fixtures/demo/package.json": manifest("demo"),
  "libs/base/core/package.json": manifest("@acme/core", { devDependencies: uses("@acme/config") }),
  "libs/base/cfg/package.json": manifest("@acme/config", { devDependencies: uses("@acme/core") }),
  "libs/db/package.json": manifest("@acme/db", { dependencies: uses("@acme/core") }),
};

// Two differences are on purpose: a wildcard never chooses the root, and vr counts `link:` as a dependency.
const FILTERS = [
  "* !root",
  "web",
  "config",
  "@acme/*",
  "@acme/c*",
  "*-app",
  "./apps/*",
  "./libs/**",
  "./libs/base/core",
  "web...",
  "web^...",
  "admin-app...",
  "@acme/cli...",
  "...@acme/ui",
  "...^@acme/core",
  "...@acme/db",
  "...@acme/db...",
  "{libs/ui}...",
  "...{./libs/db}",
  "!web",
  "!@acme/*",
  "!./apps/* ...@acme/core",
  "web... !@acme/ui",
  "@acme/* !web...",
  "root",
];

test("a filter chooses the packages that pnpm chooses", ["npm", "node"], async (context) => {
  await using p = project(MONOREPO);
  await npm(p, ["install", "--global", "--ignore-scripts", "pnpm@10.34.10"]);
  p.env.PATH = `${p.path("../prefix/bin")}:${npmEnvironment(p).PATH}`;
  async function compare(filters) {
    const flags = filters.split(" ").flatMap((filter) => ["--filter", filter]);
    const [real, own] = await Promise.all([
      p.exec([p.path("../prefix/bin/pnpm"), ...flags, "exec", "pwd"]),
      p.out(["--no-prefix", ...flags, "where"]),
    ]);
    const folders = (text) => lines(text).filter((line) => line.startsWith("/")).sort();
    assert.deepEqual(folders(own), folders(succeeded(real).stdout));
  }
  for (const filters of FILTERS) await context.step(filters, () => compare(filters));
  p.write({ "pnpm-workspace.yaml": `${MONOREPO["pnpm-workspace.yaml"]}\nlinkWorkspacePackages: true` });
  await context.step("a version range, if pnpm links those", () => compare("admin-app..."));
});

const SCRIPTS = {
  vars: "env",
  prehooks: 'echo "before: $npm_lifecycle_event $npm_lifecycle_script"',
  hooks: "printf '[%s]'",
  posthooks: 'echo "after: $npm_lifecycle_event"',
  prefails: "exit 4",
  fails: "echo unreachable",
  breaks: "echo out; echo err >&2; exit 7",
  postbreaks: "echo unreachable",
  missing: "no-such-program",
  shell: 'for i in 1 2; do echo "$i ${UNSET:-default} $((i * 2))"; done; echo $0',
  binary: "esbuild --version",
  nested: "npm run --silent hooks -- inner",
  input: "cat",
  "ends.ts": "main.ts 2>/dev/null || echo not a program",
};

/** These name npm's own files, its version or its terminal, or are set by the shell. */
const ONLY_FOR_NPM = /^(?:COLOR|EDITOR|PATH|_|VR_\w+|npm_config_(?!local_prefix|node_gyp|save_exact)\w+)=/;

test("a script of package.json does what it does under npm", ["npm", "node"], async (context) => {
  await using p = project({
    "package.json": { name: "root", workspaces: ["a"], devDependencies: { esbuild: "0.28.2" } },
    ".npmrc": "save-exact = true\n",
    "a/package.json": {
      name: "@acme/a",
      version: "1.2.3",
      bin: "./cli.js",
      engines: { node: ">=18" },
      config: { port: 80, list: ["x", null], off: false },
      scripts: SCRIPTS,
    },
    "a/src/file": "",
  });
  await npm(p, ["install", "--ignore-scripts"]);
  await p.sh("node node_modules/esbuild/install.js", { env: npmEnvironment(p) });
  const options = { cwd: "a/src", env: { PATH: npmEnvironment(p).PATH }, input: "typed" };
  const awkward = ["hooks", "first", "--", "a  b", "", "$HOME", "it's", "*", "--flag", "--", "é\n"];
  const names = Object.keys(SCRIPTS).filter((name) => !/^p(?:re|ost)/.test(name));
  async function compare(words) {
    const [real, own] = await Promise.all([
      p.exec(["npm", "run", "--silent", ...words], options),
      p.vr(["--log-level", "error", ...words], options),
    ]);
    const summarize = ({ code, stdout, stderr }) => ({
      code,
      stdout: words[0] === "vars" ? lines(stdout).filter((line) => !ONLY_FOR_NPM.test(line)).sort() : stdout,
      stderr: stderr.replace(/^vr: .*/ms, ""),
    });
    assert.deepEqual(summarize(own), summarize(real));
  }
  for (const words of [...names.map((name) => [name]), awkward]) {
    await context.step(JSON.stringify(words), () => compare(words));
  }
  p.write({ ".npmrc": "script-shell=/bin/bash\nignore-scripts=true\n" });
  for (const name of ["shell", "hooks"]) await context.step(`${name}, with an .npmrc`, () => compare([name]));
});
