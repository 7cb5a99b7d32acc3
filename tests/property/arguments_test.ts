import { fc, hostileText, sample, SHELLS } from "../support/generators.ts";
import { assert, project, slowUnless, test } from "../support/harness.ts";
import { testLaunchers } from "../support/launchers.ts";
import { PRINT, received } from "../support/printing.ts";

for (const shell of SHELLS) {
  // The launcher does not depend on the shell of the command.
  const define = shell === SHELLS[0]
    ? testLaunchers
    : (name, needs, body) => test(name, needs, (context) => body(project, context));
  define(
    `any argument list arrives byte for byte under ${shell}`,
    [shell, ...slowUnless(shell === "bash")],
    async (project, context) => {
      await using p = project({
        ...PRINT,
        "scripts.json": { scripts: { appended: "./print", placed: './print "$@" # end' } },
      });
      const env = { VR_SHELL: shell };
      const word = fc.oneof(
        hostileText,
        fc.string({ unit: "grapheme" }),
        fc.constantFrom("--help", "--", "-n", ""),
      );
      const lists = [[], ...await sample(fc.array(word, { minLength: 1, maxLength: 60, size: "max" }), 4)];
      for (
        const [index, words] of lists.entries()
      ) {
        for (const name of ["appended", "placed"]) {
          await context.step(`list ${index}, ${name}`, async () => {
            assert.deepEqual(received(await p.out([name, ...words], { env })), words);
          });
        }
      }
      assert.ok(!p.has("pwned"));
    },
  );
}
