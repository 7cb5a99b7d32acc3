import { VrError } from "../../src/base/errors.ts";
import { parse } from "../support/env_files.ts";
import { fc, holds, hostileText } from "../support/generators.ts";
import { assert, test } from "../support/harness.ts";

test("any value survives double quotes, and any text parses or is refused", async () => {
  await holds(fc.property(hostileText, (value) => {
    assert.equal(parse(`A="${value.replace(/["\\$]/g, "\\$&")}"\nB=1`).A, value);
  }));
  await holds(
    fc.property(fc.array(fc.oneof(hostileText, fc.constantFrom("A=", "\n", "${A", ":-"))), (parts) => {
      try {
        for (const name of Object.keys(parse(parts.join("")))) assert.match(name, /^[\w.-]+$/);
      } catch (thrown) {
        assert.ok(thrown instanceof VrError, thrown);
      }
    }),
  );
});
