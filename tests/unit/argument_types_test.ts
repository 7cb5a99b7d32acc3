import { normalizeValue } from "../../src/plan/tasks/argument_types.ts";
import { assert, test } from "../support/harness.ts";

test("each type takes its values and no others", async (context) => {
  const types = {
    int: [["0", "-12", "+3"], ["", "1.0", "1e3", "0x1", "1\n"]],
    float: [["1", "-.5", "2e-4"], ["", ".", "NaN", "1,5"]],
    bool: [["true", "No", "1"], ["", "2"]],
    datetime: [["2024-02-29", "2025-12-17T16:56:12", "2025-12-17 16:56:12.5+01:00"], [
      "2025-02-29",
      "2025-04-31",
      "2025-01-01T24:00",
      "today",
    ]],
    ipv4: [["0.0.0.0", "192.0.2.255"], ["192.0.2.256", "1.2.3", "01.2.3.4", "::1"]],
    ipv6: [["::", "::1", "fe80::", "1:2:3:4:5:6:7:8", "2001:db8::8a2e:7334", "::ffff:192.0.2.1"], [
      ":",
      "1::2::3",
      "1:2:3:4:5:6:7:8:9",
      "g::",
      "1.2.3.4",
    ]],
    ip: [["192.0.2.1", "::1"], ["host"]],
    email: [["a.b+c@example.com"], ["a@b", "@example.com", "a b@example.com"]],
    hostname: [["localhost", "a-1.example.com"], ["-a", "a..b", "a_b", ""]],
    path: [["a/b c"], []],
  };
  for (const [type, [good, bad]] of Object.entries(types)) {
    for (const value of good) {
      await context.step(`${type} takes ${JSON.stringify(value)}`, () => {
        assert.notEqual(normalizeValue(type, value), undefined, `${type} ${value}`);
      });
    }
    for (const value of bad) {
      await context.step(`${type} refuses ${JSON.stringify(value)}`, () => {
        assert.equal(normalizeValue(type, value), undefined, `${type} ${value}`);
      });
    }
  }
});
