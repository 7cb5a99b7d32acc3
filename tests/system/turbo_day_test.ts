// A working day in a pnpm workspace with real tools, whose only configuration is an ordinary turbo.json.

import { quoteAll } from "../../src/shell/quoting.ts";
import { assert, REPO, succeeded, test, VR } from "../support/harness.ts";
import { installTool, MANAGER_NEEDS, MANAGERS } from "../support/package_managers.ts";
import { repository } from "../support/repositories.ts";

const manifest = (name, build, more) => ({
  name,
  version: "1.0.0",
  type: "module",
  scripts: { build, lint: "eslint src" },
  ...more,
});

const FILES = {
  ".gitignore": "node_modules\ndist\n.next\n.env*.local\n",
  ".prettierignore": "*.json\n*.yaml\n",
  "pnpm-workspace.yaml": "packages: [apps/*, packages/*]\n",
  "package.json": {
    name: "day",
    scripts: { format: "prettier --check ." },
    devDependencies: { eslint: "10.17.0", prettier: "3.10.3", typescript: "5.9.3" },
  },
  "turbo.json": {
    ui: "tui",
    globalDependencies: ["tsconfig.base.json", "eslint.config.mjs"],
    tasks: {
      build: { dependsOn: ["^build"], outputs: [".next/**", "!.next/cache/**", "dist/**"] },
      lint: { dependsOn: ["^build"] },
      "//#format": {},
    },
  },
  "eslint.config.mjs": 'export default [{ files: ["**/*.{js,ts}"], rules: { eqeqeq: "error" } }];\n',
  "tsconfig.base.json": { compilerOptions: { module: "esnext", target: "es2020", lib: ["es5"], types: [] } },
  "packages/core/package.json": manifest("core", "tsc", { exports: "./dist/index.js" }),
  "packages/core/tsconfig.json": {
    extends: "../../tsconfig.base.json",
    compilerOptions: { outDir: "dist" },
    include: ["src"],
  },
  "packages/core/src/index.ts": '// A word\nexport const word = "core-one";\n',
  "apps/site/package.json": manifest("site", "vite build", {
    dependencies: { core: "workspace:*", ms: "2.1.2" },
    devDependencies: { vite: "8.4.5" },
  }),
  "apps/site/index.html": '<title>One</title>\n<script type="module" src="/src/main.js"></script>\n',
  "apps/site/src/main.js": `
    import { word } from "core";
    import ms from "ms";
    console.log("site-one", word, ms, import.meta.env.VITE_API);\n`,
  "apps/web/package.json": manifest("web", "next build", {
    dependencies: {
      core: "workspace:*",
      next: "16.5.3",
      react: "19.3.1",
      "react-dom": "19.3.1",
      isarray: "2.0.5",
    },
  }),
  // Next links an external package of a server route from its outputs.
  "apps/web/next.config.js": 'export default { serverExternalPackages: ["isarray"] };\n',
  "apps/web/src/pages/index.js": `
    import { word } from "core";
    import isArray from "isarray";
    export const getStaticProps = () => ({ props: { is: isArray([]) } });
    export default function Page() {
      return \`[\${word} \${process.env.NEXT_PUBLIC_API}]\`;
    }\n`,
};

const EVERYTHING = "core:build core:lint format site:build site:lint web:build web:lint";

/** Next puts a random id into its files, so only their names without that id, and the page's text, can be compared. */
const DESCRIBE_OUTPUTS = `
  find packages/core/dist apps/site/dist -type f | sort | xargs cksum
  cd apps/web/.next
  find static server node_modules ! -type d | sed "s/$(cat BUILD_ID)/ID/" | sort
  grep -o '>\\[[^<]*\\]<' server/pages/index.html`;

test("a working day in a turbo repository", [...MANAGER_NEEDS, "jq"], async (context) => {
  await using p = await repository(FILES);
  Object.assign(p.env, await installTool(p, MANAGERS.pnpm[0]), { NEXT_TELEMETRY_DISABLED: "1" });
  const patience = 600_000;
  const sh = (text, options) => p.sh(text, { patience, ...options });
  const edit = (path, from, to) => p.write({ [path]: p.read(path).replace(from, to) });
  await sh("pnpm install && git add -A && git commit -qm installed && git clone -q . ../scratch");

  const fromScratch = new Map();
  /** Builds the files as they are now, without vr. */
  const buildFromScratch = async (env) => {
    const state = await sh("git add -A; git write-tree; cat apps/*/.env.local; true") + JSON.stringify(env);
    if (!fromScratch.has(state)) {
      await sh(`(cd ../scratch && git clean -qfdx -e node_modules)
        { git ls-files; ls apps/*/.env.local; } | xargs cp --parents -t ../scratch`);
      await sh("pnpm install && pnpm -r build", { cwd: "../scratch", env });
      fromScratch.set(state, await sh(DESCRIBE_OUTPUTS, { cwd: "../scratch" }));
    }
    return fromScratch.get(state);
  };

  const step = (name, change, expected, { env = {}, cwd = "." } = {}) =>
    context.step(name, async () => {
      await change();
      const { stderr } = succeeded(
        await p.vr("--file turbo.json --all --many build lint format", { env, cwd, patience }),
      );
      assert.doesNotMatch(stderr, /^vr: warning|: warning: /m);
      const ran = [...stderr.matchAll(/^vr: (\S+) ran in/gm)].map(([, script]) => script).sort().join(" ");
      assert.equal(ran, expected, stderr);
      assert.equal(await sh(DESCRIBE_OUTPUTS, { cwd }), await buildFromScratch(env));
    });

  await step("the first run", () => {}, EVERYTHING);
  await step("a second run", () => {}, "");
  await step(
    "a leaf",
    () => edit("apps/site/src/main.js", "site-one", "site-two"),
    "format site:build site:lint",
  );
  await step("index.html", () => edit("apps/site/index.html", "One", "Two"), "format site:build site:lint");
  await step(
    ".env.local",
    () => p.write({ "apps/site/.env.local": "VITE_API=local" }),
    "site:build site:lint",
  );
  await step("a public variable", () => {}, "web:build web:lint", { env: { NEXT_PUBLIC_API: "preview" } });
  await step(
    "one upgraded dependency",
    () => (edit("apps/site/package.json", "2.1.2", "2.1.3"), sh("pnpm install --no-frozen-lockfile")),
    "format site:build site:lint",
  );
  await step(
    "a root config",
    () => edit("tsconfig.base.json", '"types"', '"removeComments":true,"types"'),
    EVERYTHING,
  );
  await step(
    "a comment in the core package",
    () => edit("packages/core/src/index.ts", "A word", "The word"),
    "core:build core:lint format",
  );
  await step("the core package, on a branch", async () => {
    await sh("git commit -qam morning && git checkout -qb other");
    edit("packages/core/src/index.ts", "core-one", "core-two");
  }, EVERYTHING);
  await step("a switch to the first branch", () => sh("git commit -qam other && git checkout -q main"), "");
  await step("a switch back", () => sh("git checkout -q other"), "");
  await step(
    "a second clone",
    () =>
      sh(
        "git clone -q . ../second && cp apps/site/.env.local ../second/apps/site && cd ../second && pnpm install",
      ),
    "",
    { cwd: "../second" },
  );

  await context.step("the recipe for several CI machines lists the affected scripts", async () => {
    const page = Deno.readTextFileSync(`${REPO}/docs/recipes.md`);
    const script = /- id: list\n +run: \|\n((?: {10}.*\n)+)/.exec(page)[1]
      .replace("npx --no -- vr", () => `${quoteAll(VR, "sh")} --file turbo.json`).replace(
        /(?<=json |:)test\b/g,
        "lint",
      );
    edit("apps/site/index.html", "Two", "Three");
    await sh(script, { env: { RUNNER_TEMP: p.base, GITHUB_OUTPUT: "../output", VR_BASE: "other" } });
    assert.equal(p.read("../output"), 'tests=["site:lint"]\n');
  });
});
