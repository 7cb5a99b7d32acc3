// What the portable shell must do in the same way on Linux and on Windows.

import { fc, hostileText, sample } from "./generators.ts";
import { assert } from "./harness.ts";

export const EXAMPLE_OUTPUT = `Hello from the portable shell\nHome\nNews\nMade for Tom & Jerry's "100%"\n`;

/** `run` takes the arguments for vr, and returns its output. */
export async function assertWordsArrive(p, run) {
  const word = fc.oneof(
    hostileText,
    fc.string({ unit: "grapheme", maxLength: 5 }),
    fc.constantFrom("--help", "-n", "", "if"),
  );
  // Deno drops a carriage return at the end of an argument, so the program below could not see one.
  const words = ["~", "~/x", "~1.2", " a  b ", ...await sample(word, 66)].map((each) =>
    each.replace(/\r+$/, "")
  );
  const forms = (t) => `${t} "${t}" '${t}' x${t}x "$V${t}" $V${t} "a ${t}${t}"`;
  const expected = (v) => [v, v, v, `x${v}x`, `v${v}`, `v${v}`, `a ${v}${v}`];
  const print = "deno run print.js";
  p.write({
    "print.js": "console.log(JSON.stringify(Deno.args));",
    "scripts.json": {
      runners: { default: { shell: "portable" } },
      env: { V: "v" },
      scripts: {
        appended: print,
        placed: `${print} "$@" # end`,
        templates: {
          args: words.map((_, index) => `a${index}`),
          cmd: `${print} ${words.map((_, index) => forms(`{{ arg.a${index} }}`)).join(" ")}`,
        },
      },
    },
  });
  for (const name of ["appended", "placed"]) {
    assert.deepEqual(JSON.parse(await run([name, "a", ...words])), ["a", ...words], name);
  }
  assert.deepEqual(JSON.parse(await run(["templates", "--", ...words])), words.flatMap(expected));
  assert.ok(!p.has("pwned"));
}
