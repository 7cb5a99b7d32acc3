import { project, test } from "../support/harness.ts";
import { assertWordsArrive } from "../support/portable.ts";

test("arguments and templates arrive byte for byte through the portable shell", ["deno@2.9.6"], async () => {
  await using p = project();
  await assertWordsArrive(p, (args) => p.out(args));
});
