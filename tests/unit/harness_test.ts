import { assert, isAlive, test } from "../support/harness.ts";

test("isAlive sees a running process", () => assert.ok(isAlive(`${Deno.pid}\n`)));

for (const id of ["", "\n", "none", "0", "1 2", undefined]) {
  test(`isAlive throws for ${JSON.stringify(id)}`, () =>
    assert.throws(() => isAlive(id), /not a process id/));
}
