// `--audit` with the tools that users bring. Each case lists exactly the files that its tool reads.

import { quote } from "../../src/shell/quoting.ts";
import { audit, auditTest, CLEAN, paste } from "../support/auditing.ts";
import { assert, DENO, project, SYSTEM_PATH } from "../support/harness.ts";
import { npm, npmEnvironment } from "../support/installing.ts";
import { dirname } from "../../src/base/path.ts";

const MODULE = { "package.json": { type: "module" } };
const WORD = { "src/word.js": 'export const word = "one";' };

const CASES = {
  tsc: {
    packages: ["typescript@5.9.3"],
    cmd: "tsc",
    read: {
      "tsconfig.json": { extends: "./base.json", include: ["src"] },
      "base.json": { compilerOptions: { outDir: "dist", lib: ["es5"], types: [] } },
      "src/main.ts": 'export { word } from "../shared";',
      "shared.ts": "export const word = 1;",
    },
    outputs: ["dist"],
  },
  vite: {
    packages: ["vite@8.4.4"],
    cmd: "vite build",
    read: {
      ...MODULE,
      ...WORD,
      "vite.config.js": "export default {};",
      "index.html": '<script type="module" src="/src/word.js"></script>',
      ".env.local": "VITE_A=1",
      "public/robots.txt": "",
    },
    outputs: ["dist"],
  },
  esbuild: {
    packages: ["esbuild@0.28.2"],
    cmd: "esbuild src/main.js --bundle --outdir=dist",
    read: { ...MODULE, ...WORD, "src/main.js": 'export * from "./word.js";' },
    outputs: ["dist"],
  },
  vitest: {
    packages: ["vitest@5.1.2"],
    cmd: "vitest run",
    read: {
      ...MODULE,
      ...WORD,
      "vitest.config.js": "export default { test: { globals: true } };",
      "fixture.txt": "one",
      "a.test.js": `
        import { readFileSync } from "node:fs";
        import { word } from "./src/word.js";
        test("a", () => expect(readFileSync("fixture.txt", "utf8")).toBe(word));`,
    },
  },
  eslint: {
    packages: ["eslint@10.17.0"],
    cmd: "eslint src",
    read: { ...MODULE, ...WORD, "eslint.config.js": 'export default [{ rules: { eqeqeq: "error" } }];' },
  },
  Next: {
    packages: ["next@16.5.3", "react@19.3.1", "react-dom@19.3.1"],
    cmd: "next build",
    read: {
      ...MODULE,
      ...WORD,
      "next.config.js": "export default {};",
      "pages/index.js":
        'import { word } from "../src/word.js";\nexport default function Page() { return word; }',
    },
    outputs: [".next", "!.next/cache"],
  },
  "deno test": {
    cmd: `${quote(DENO, "sh")} test -A`,
    read: {
      ...WORD,
      "deno.json": { imports: { word: "./src/word.js" } },
      "fixture.txt": "",
      "a_test.js": 'import "word";\nDeno.test("a", () => void Deno.readTextFileSync("fixture.txt"));',
    },
  },
  "a shell pipeline": {
    cmd:
      "mkdir -p out && cd data && sort < b.txt | cat - a.txt | ../filter | tee ../out/tmp >/dev/null && mv ../out/tmp ../out/all",
    read: { "data/a.txt": "a", "data/b.txt": "b", "filter": "#!/bin/sh\ntr a-z A-Z" },
    outputs: ["out"],
  },
  "a static program": {
    cmd: "cd tools && ./busybox cp ../in.txt ../out.txt",
    read: { "in.txt": "", "tools/busybox": "" },
    setUp: "cp /bin/busybox tools && chmod +x tools/busybox && ! ldd tools/busybox",
    outputs: ["out.txt"],
  },
};

for (const [tool, { packages, cmd, read, outputs = [], setUp = "true" }] of Object.entries(CASES)) {
  auditTest(`an audit of ${tool} finds exactly the input that is left out`, async (context) => {
    await using p = project({ ...read, "README.md": "", "other/unused.txt": "" });
    if (packages) {
      await npm(p, ["install", "--no-save", "--no-package-lock", "--ignore-scripts", ...packages]);
    }
    const PATH = `${p.path("node_modules/.bin")}:${dirname(Deno.env.get("VR_NEW_NODE"))}:${SYSTEM_PATH}`;
    Object.assign(p.env, npmEnvironment(p), { PATH, NEXT_TELEMETRY_DISABLED: "1" });
    await p.sh(setUp);
    const options = { patience: 300_000 };
    const declare = (keys) => p.write({ "scripts.yaml": { scripts: { a: { cmd, ...keys } } } });
    const inputs = Object.keys(read);
    declare({ inputs, outputs });
    assert.deepEqual(await audit(p, "a", options), CLEAN);
    for (const path of inputs) {
      await context.step(path, async () => {
        declare({ inputs: inputs.filter((each) => each !== path), outputs });
        assert.deepEqual(await audit(p, "a", options), { code: 1, findings: [`a reads ${path}`] });
      });
    }
    await context.step("the proposed lines", async () => {
      await p.sh("rm -rf dist .next out out.txt");
      declare({ inputs: [] });
      await paste(p, "a", options);
      assert.deepEqual(await audit(p, "a", options), CLEAN);
    });
  }, ["npm", "busybox", "$VR_NEW_NODE"]);
}
