import { readCommonFlags } from "../../src/cli/common_flags.ts";
import { parseFlags } from "../../src/cli/flag_parser.ts";
import { FLAGS, namesOf } from "../../src/cli/flags.ts";
import { fc, sample } from "../support/generators.ts";
import { assert, test } from "../support/harness.ts";

test("the quick reader of flags gives what the parser library gives, or nothing", async () => {
  const name = fc.constantFrom(...Object.values(FLAGS).flatMap(namesOf));
  const value = fc.constantFrom(
    "a",
    "",
    "-",
    "--",
    "-f",
    "=",
    "2",
    "all",
    "dot",
    "status",
    "--x",
    "k",
    "kf",
    "-1",
  );
  const word = fc.oneof(
    name,
    name,
    name,
    value,
    fc.tuple(name, fc.constantFrom("=", ""), value).map((parts) => parts.join("")),
  );
  let quickCount = 0;
  for (const words of await sample(fc.array(word, { maxLength: 5 }), 3000)) {
    const quick = readCommonFlags(words);
    if (!quick) continue;
    quickCount++;
    assert.deepEqual(quick, parseFlags(words), JSON.stringify(words));
  }
  assert.ok(quickCount > 1000, `only ${quickCount}`);
});
