import { compareWithExport, EXPORT_SHELLS } from "../support/exporting.ts";
import { hostileText, sample } from "../support/generators.ts";
import { slowUnless, test } from "../support/harness.ts";

for (const shell of EXPORT_SHELLS) {
  test(
    `an exported file takes any words as vr does, under ${shell}`,
    [shell.split(" ")[0], ...slowUnless(shell === "dash")],
    async (context) =>
      compareWithExport(context, shell, [
        ["plain", ...await sample(hostileText, 80)],
        ...(await sample(hostileText, 5)).map((word) => ["declared", "--", word]),
      ]),
  );
}
