// A code block that starts with a comment naming a file is that file. A `console` block is then run beside those
// files, and must print what it shows.

import { quoteAll } from "../../src/shell/quoting.ts";
import { assert, DENO, project, REPO, slowUnless, SYSTEM_PATH, test, VR } from "../support/harness.ts";
import { PAGES } from "../support/pages.ts";

for (const [name, text] of PAGES.filter(([, text]) => text.includes("```console"))) {
  test(
    `the examples of ${name} run`,
    [
      "bash",
      "git",
      "python3",
      ...text.includes("$ vr --audit") ? ["strace"] : [],
      ...slowUnless(/README|guide/.test(name)),
    ],
    async () => {
      await using p = project({ "../bin/vr": `#!/bin/sh\nexec ${quoteAll(VR, "sh")} "$@"` });
      if (text.includes('from "vr"')) {
        p.write({
          "../bin/deno": `#!/bin/sh\nexec ${quoteAll([DENO, "--quiet"], "sh")} "$@"`,
          "deno.json": { imports: { vr: `${REPO}/mod.ts` } },
        });
      }
      const env = { PATH: `${p.path("../bin")}:${SYSTEM_PATH}` };
      for (const [, language, body] of text.matchAll(/^```(\w+)\n(.*?)^```$/gms)) {
        const file = /^(?:#|\/\/) ([\w/]+\.\w+)\n/.exec(body)?.[1];
        if (file) p.write({ [file]: body });
        for (
          const [, command, shown] of language === "console"
            ? body.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)
            : []
        ) {
          assert.equal(await p.sh(`exec 2>&1; ${command}`, { env }), shown, command);
        }
      }
    },
  );
}
