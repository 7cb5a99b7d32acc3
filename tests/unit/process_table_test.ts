import { listFromPs, listProcesses } from "../../src/run/process_table.ts";
import { assert, project, test } from "../support/harness.ts";

test("the table from ps, which other systems use, agrees with this system's", async (context) => {
  await using p = project();
  const running = p.spawn(["/bin/sh", "-c", "echo ready; read _"], { env: { MARK: "found-me" } });
  await running.until("ready");
  for (const read of [listFromPs, listProcesses]) {
    await context.step(read.name, () => {
      const child = read().find(({ pid }) => pid === running.child.pid);
      assert.deepEqual([child.parent, child.group], [Deno.pid, child.pid]);
      assert.match(child.environment(), /found-me/);
    });
  }
});
