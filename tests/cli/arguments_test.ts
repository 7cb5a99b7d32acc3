// The words after a script's name.

import { quoteAll } from "../../src/shell/quoting.ts";
import { SHELLS } from "../support/generators.ts";
import { assert, project, slowUnless, test } from "../support/harness.ts";
import { testLaunchers } from "../support/launchers.ts";
import { PRINT, received } from "../support/printing.ts";

for (const shell of SHELLS) {
  testLaunchers(
    `bytes that are not UTF-8, and more than fits one argument, arrive under ${shell}`,
    [shell, "od", "deno@2.9.6", ...slowUnless(shell === "bash")],
    async (project, context) => {
      await using p = project({
        ...PRINT,
        "scripts.json": { scripts: { appended: "./print", placed: './print "$1"' } },
      });
      const env = { VR_SHELL: shell };
      for (const name of ["appended", "placed"]) {
        await context.step(name, async () => {
          const bytes = await p.sh(
            `${quoteAll(p.command, "sh")} ${name} "$(printf 'a\\377\\303\\251\\303')" | od -An -tx1`,
            { env },
          );
          assert.equal(bytes.trim(), "61 ff c3 a9 c3 00");
        });
      }
      const many = Array.from({ length: 8000 }, (_, index) => `file number ${index}.txt`);
      assert.deepEqual(received(await p.out(["appended", ...many], { env })), many);
    },
  );
}

test(
  "arguments go to each command but not to dependencies, unless a command places them",
  async () => {
    await using p = project(`
    scripts:
      dep: echo dep
      each: { deps: [dep], cmd: [echo a, echo b], defer: echo end }
      placed: [echo first, 'echo "\${2:-none}" $1']
      quoted: echo '$1' \\$2`);
    assert.equal(await p.out("each x --help"), "dep\na x --help\nb x --help\nend\n");
    assert.equal(await p.out("placed x y"), "first\ny x\n");
    assert.equal(await p.out("quoted x"), "$1 $2 x\n");
  },
);

test("appended arguments never run, and are never lost", async (context) => {
  await using p = project({
    "scripts.json": {
      scripts: {
        comment: "echo a # note",
        semicolon: "echo a;\n",
        background: "echo a &",
        heredoc: "xargs echo <<END\nfrom stdin\nEND\n",
        loop: "for x in a; do echo $x; done",
        assignment: "X=1",
        pipe: "echo a |",
        open: 'echo "a',
      },
    },
  });
  for (const name of ["comment", "semicolon", "background"]) {
    await context.step(name, async () => {
      assert.equal(await p.out([name, "x\ntouch pwned"]), "a x\ntouch pwned\n");
    });
  }
  assert.equal(await p.out("heredoc x"), "x from stdin\n");
  for (const name of ["loop", "assignment", "pipe", "open"]) {
    await context.step(name, async () => {
      assert.match(await p.refusal([name, "touch", "pwned"]), /cannot be appended[^]*"\$@"/);
    });
  }
  assert.ok(!p.has("pwned"));
});

test("a syntax error fails under fish too", ["fish"], async () => {
  await using p = project("scripts: { a: ['echo ${HOME}', echo next] }");
  const { code, stdout } = await p.vr("a", { env: { VR_SHELL: "fish" } });
  assert.deepEqual([code > 0, stdout], [true, ""]);
});
