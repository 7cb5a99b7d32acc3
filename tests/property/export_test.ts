import { compareWithExport, EXPORT_SHELLS } from "../support/exporting.ts";
import { hostileText, sample } from "../support/generators.ts";
import { test } from "../support/harness.ts";

for (const shell of EXPORT_SHELLS) {
  test(
    `an exported file takes any words as vr does, under ${shell}`,
    [shell.split(" ")[0]],
    (context) =>
      compareWithExport(context, shell, [
        ["plain", ...sample(hostileText, 80)],
        ...sample(hostileText, 5).map((word) => ["declared", "--", word]),
      ]),
  );
}
