// A project with cached scripts, for the tests of the local and the remote cache.

import { assert, succeeded } from "./harness.ts";

export const TOKEN = "s3cr3t-t0ken";

export const CACHE_FILES = {
  "src/a.txt": "one",
  "scripts.yaml": `
    cache: true
    scripts:
      lint: { inputs: [src], outputs: [], cmd: echo lint >> ../log }
      build:
        deps: [lint]
        inputs: [src]
        outputs: [dist]
        cmd: |
          echo build >> ../log; echo to stdout; echo to stderr >&2
          rm -rf dist; mkdir -p dist/empty; cp src/a.txt "dist/$(cat src/a.txt) é"; chmod 755 dist/*; ln -s ../src/a.txt dist/link`,
};

export async function build(p, options = {}) {
  const result = succeeded(await p.vr("build", options));
  assert.ok(!(result.stdout + result.stderr).includes(TOKEN));
  const ran = p.takeLines("../log").join(" ");
  return {
    ...result,
    ran,
    dist: await p.sh("find dist -printf '%p %y %m %l\\n' | sort", { cwd: options.cwd }),
  };
}

export const copyTo = (p, name) => p.sh(`mkdir ../${name} && cp -R src scripts.yaml ../${name}`);
