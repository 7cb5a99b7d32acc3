import { quoteAll } from "../../src/shell/quoting.ts";
import { assert, project, succeeded, test, VR } from "../support/harness.ts";

test(
  "an input and an output far larger than 200 MiB are hashed, stored and restored in less than that",
  ["time", "truncate", "deno@2.9.6"],
  async () => {
    await using p = project(
      "scripts: { a: { cache: true, inputs: [in], outputs: [out], cmd: truncate -s 512M out; echo ran >> log } }",
    );
    await p.sh("truncate -s 512M in");
    for (const step of ["stores", "restores"]) {
      const { stderr } = succeeded(
        await p.exec(["time", "-f", "peak %M", ...VR, "a"], { patience: 300_000 }),
      );
      assert.ok(Number(/peak (\d+)/.exec(stderr)[1]) < 200 * 1024, `${step}: ${stderr}`);
      assert.equal(await p.sh("stat -c %s out; cat log; rm out"), `${2 ** 29}\nran\n`);
    }
  },
);

test("labelled output streams in bounded memory", ["time"], async () => {
  await using p = project(`scripts: { a: "yes ${"x".repeat(255)} | head -n 1048576" }`);
  const count = await p.sh(
    `env time -o peak -f %M ${quoteAll(VR, "sh")} --prefix a | grep -c '^\\[a\\] x*$'`,
  );
  assert.equal(Number(count), 2 ** 20);
  assert.ok(Number(p.read("peak")) < 200 * 1024, `256 MiB of output took ${p.read("peak")} KiB`);
});

const GIBIBYTE = `yes ${"x".repeat(255)} | head -n 4194304`;

for (
  const [name, flag, inTerminal] of [["a pseudo-terminal", "--prefix", true], [
    "`output: group`",
    "--output=group",
    false,
  ]]
) {
  test(`1 GiB of output through ${name} takes less than 150 MiB`, ["time", "script"], async () => {
    await using p = project({
      "scripts.json": { scripts: { a: `test ${inTerminal ? "" : "!"} -t 1 && ${GIBIBYTE}` } },
    });
    const vr = `env time -o peak -f %M ${quoteAll([...VR, flag, "a"], "sh")}`;
    // The terminal is quicker when it need not translate each line ending.
    const line = inTerminal ? `script -qefc ${quoteAll([`stty -opost; ${vr}`], "sh")} /dev/null` : vr;
    assert.equal(Number(await p.sh(`${line} | grep -c xxx`, { patience: 300_000 })), 2 ** 22);
    assert.ok(Number(p.read("peak")) < 150 * 1024, `${p.read("peak")} KiB`);
  });
}
