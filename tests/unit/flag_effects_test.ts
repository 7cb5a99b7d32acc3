import { flagsIn } from "../../src/deno/command.ts";
import { FLAG_EFFECTS } from "../../src/deno/flag_effects.ts";
import { SUPPORTED_SUBCOMMANDS } from "../../src/modules/entry_points.ts";
import { assert, DENO, project, succeeded, test } from "../support/harness.ts";

for (const subcommand of SUPPORTED_SUBCOMMANDS) {
  test(`inputs: auto has sorted every flag in the help of deno ${subcommand}`, async () => {
    await using p = project();
    const { stdout } = succeeded(await p.exec([DENO, "help", subcommand]));
    const full = succeeded(await p.exec([DENO, subcommand, "--help=full"])).stdout;
    const words = [...`${stdout}\n${full}`.matchAll(/^ {2,6}(?:(-\w), )?(--[\w-]+)/gm)].flatMap((found) =>
      found.slice(1).filter(Boolean)
    );
    assert.ok(words.length > 10, stdout);
    assert.deepEqual(flagsIn([...new Set(words)]).filter(({ name }) => !FLAG_EFFECTS.has(name)), []);
  });
}
