// `output: group`, piped output, and the output that a summary repeats.

import { assert, project, succeeded, test, VR } from "../support/harness.ts";

/** The two scripts take turns, so their lines would be mixed. */
const FILE = `
  output: group
  scripts:
    a: { inputs: [], cache: true, cmd: "echo a1; echo > one; read _ < two; echo a2 >&2; printf a3" }
    b: read _ < one; echo b1; echo > two; echo b2; exit $CODE
    both: { deps: [a, b] }`;

async function runBoth(env) {
  await using p = project(FILE);
  await p.sh("mkfifo one two");
  const { stdout } = await p.exec(["/bin/sh", "-c", '"$@" 2>&1', "sh", ...VR, "-k", "-j", "2", "both"], {
    env: { CODE: "0", ...env },
  });
  await p.out("--reset");
  return { stdout, restored: (await p.vr("a", { env })).stdout };
}

test("`output: group` prints the output of each script in one piece", async () => {
  const { stdout, restored } = await runBoth({});
  assert.match(stdout, /the output of a:\na1\n(?:a2\na3|a3a2\n)/);
  assert.match(stdout, /the output of b:\nb1\nb2\n/);
  assert.equal(restored, "a1\na3");
});

test("under GitHub Actions a piece folds, unless it has failed", async () => {
  const { stdout } = await runBoth({ GITHUB_ACTIONS: "true", CODE: "1" });
  assert.match(stdout, /^::group::a\na1\n(?:a2\na3|a3a2)\n::endgroup::$/m);
  assert.match(stdout, /^b failed:\nb1\nb2\n(?!::endgroup)/m);
});

test("under GitLab CI a piece that has failed stays open", async () => {
  const { stdout } = await runBoth({ GITLAB_CI: "true", CODE: "1" });
  assert.match(
    stdout,
    /section_start:(\d+:\w+)\[collapsed=true\]\r\x1b\[0Ka\na1\n[^\x1b]*\x1b\[0Ksection_end:\1\r/,
  );
  assert.match(stdout, /section_start:(\d+:\w+)\r\x1b\[0Kb\nb1\nb2\n\x1b\[0Ksection_end:\1\r/);
});

test("piped output is not changed, whatever it holds", async () => {
  const bytes = new Uint8Array([...new TextEncoder().encode("a\r\x1b[2J\x1b[31mb\n\n\n\n"), 0, 255, 8, 10]);
  await using p = project({
    data: bytes,
    "scripts.yaml": `
      scripts:
        a: test ! -t 1 && cat data
        cached: { inputs: [data], cache: true, cmd: cat data }
        quiet: "true"
        both: { deps: [a, quiet] }`,
  });
  for (const args of ["a", "cached", "--no-prefix -j 2 both", "-k -j 1 both", "--output group both"]) {
    succeeded(await p.exec(["/bin/sh", "-c", '"$@" | cmp - data', "sh", ...VR, ...args.split(" ")]));
  }
});

test("the summary repeats a failure's last lines only if other output has followed, and hides secrets", async () => {
  await using p = project({
    ".env": "TOKEN=hunter22",
    "scripts.yaml": `
      scripts:
        broken: { envFile: .env, cmd: "seq 100; echo bad $TOKEN; false" }
        noisy: seq 200`,
  });
  const { stderr } = await p.vr("-k -j 1 --many broken noisy");
  assert.match(stderr, /its last output:\n +\| 87\n[^]*\| 100\n +\| bad /);
  assert.doesNotMatch(stderr, /hunter22/);
  assert.doesNotMatch((await p.vr("-k -j 1 --many noisy broken")).stderr, /last output/);
});
