import { lex } from "../../src/shell/lexer.ts";
import { joinText, outlineOf, placeholder } from "../../src/shell/placeholders.ts";
import { fc, holds, hostileText, sample, SHELLS } from "../support/generators.ts";
import { assert, project, slowUnless, test } from "../support/harness.ts";
import { PRINT } from "../support/printing.ts";

for (const shell of SHELLS) {
  test(
    `outside text stays one literal value under ${shell}`,
    [shell, ...slowUnless(shell === "bash")],
    async () => {
      const values = ["", "a", "1", "[1]", ":h", ...await sample(hostileText, 150)];
      const forms = (
        t,
      ) => [t, `"${t}"`, `'${t}'`, `<${t}>`.replace(/[<>]/g, "x"), `"$V${t}"`, `$V${t}`, `"$(./wrap ${t})"`];
      const expected = (v) => [v, v, v, `x${v}x`, `v${v}`, `v${v}`, `${v}.`];
      const cmd = values.map((_, index) => `./print ${forms(`{{ arg.a${index} }}`).join(" ")}`).join("\n");
      await using p = project({
        ...PRINT,
        wrap: "#!/bin/sh\nprintf '%s.' \"$1\"",
        "scripts.json": {
          env: { V: "v" },
          scripts: { a: { args: values.map((_, index) => `a${index}`), cmd } },
        },
      });
      const output = await p.out(["a", "--", ...values], { env: { VR_SHELL: shell } });
      assert.deepEqual(output.split("\0").slice(0, -1), values.flatMap(expected));
      assert.ok(!p.has("pwned"));
    },
  );
}

test("the lexer finds every placeholder in any text", async () => {
  const piece = fc.oneof(
    hostileText,
    fc.constantFrom("\0", "$(", "((", "))", "<<E\n", "\nE\n", "${", "case ", "a[", "$a["),
  );
  await holds(
    fc.property(fc.array(piece), fc.constantFrom("sh", "fish", "powershell", "cmd"), (pieces, dialect) => {
      const text = joinText(
        pieces.map((piece) => piece === "\0" ? placeholder({ words: ["')\"\n"] }) : piece),
      );
      const starts = [...outlineOf(text).matchAll(/\0/g)].map((found) => found.index);
      assert.deepEqual(lex(text, dialect).slots.map((slot) => slot.start), starts);
    }),
    3000,
  );
});
