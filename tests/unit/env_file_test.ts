import { parse } from "../support/env_files.ts";
import { assert, test } from "../support/harness.ts";

test("env files take exports, quotes, comments and expansions", async (context) => {
  const cases = {
    "export A=1": "1",
    "  A = two words  ": "two words",
    "A=a#b": "a#b",
    "A=#fff": "#fff",
    "A=a # note": "a",
    "A= # note": "",
    "A=x=y==": "x=y==",
    "A='${OUTER} \\n # kept'": "${OUTER} \\n # kept",
    'A="one\ntwo\\n\\"3\\"" # note': 'one\ntwo\n"3"',
    'A="C:\\dir"': "C:\\dir",
    "A=it's": "it's",
    "A=$OUTER $(touch x) `y` $": "$OUTER $(touch x) `y` $",
    "A=${OUTER}/${NONE:-${OUTER}!}/${NONE}": "outer/outer!/",
    'A="\\${OUTER}"': "${OUTER}",
    "A=${broken:-x": "${broken:-x",
    "A=\nA=${A:-empty}": "empty",
  };
  for (const [text, value] of Object.entries(cases)) {
    await context.step(JSON.stringify(text), () => {
      assert.deepEqual(parse(`# c\n\n${text}\n`), { A: value }, text);
    });
  }
});

test("an env file that doubles itself is refused", () => {
  assert.throws(() => parse(`A=xxxxxxxx\n${"A=${A}${A}${A}${A}\n".repeat(12)}`), /limit of 16 MiB/);
});
