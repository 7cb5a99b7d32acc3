import { describeError, fail } from "../../base/errors.ts";
import { currentFolder, resolve } from "../../base/path.ts";
import { findScriptFileIn } from "../../config/find.ts";
import type { Invocation } from "../invocation.ts";
import { displayPath, log } from "../ui/log.ts";

const STARTER = `# \`vr\` lists these scripts, and \`vr NAME\` runs one.
scripts:
  # A script starts as one line...
  hello: echo Hello from vr

  # ...and grows key by key.
  start:
    desc: Run the app
    cmd: main.ts # short for \`deno run main.ts\`
    allow: [net]
    env:
      PORT: 8000

  check:
    desc: Check the format and lint, both at once
    pll:
      - deno fmt --check
      - deno lint
`;

export async function init({ flags }: Invocation): Promise<number> {
  const path = resolve(currentFolder(), flags.file ?? "scripts.yaml");
  if (!/\.ya?ml$/.test(path)) fail("--init writes YAML, so the file's name must end in .yaml");
  // A new scripts.yaml would take precedence over a script file that has another name.
  const existing = flags.file ? undefined : await findScriptFileIn(currentFolder());
  if (existing) fail(`${displayPath(existing)} already exists, so nothing was written`);
  try {
    Deno.writeTextFileSync(path, STARTER, { createNew: true });
  } catch (thrown) {
    fail(`cannot write ${displayPath(path)}: ${describeError(thrown)}`);
  }
  log("info", `wrote ${displayPath(path)}; try \`vr hello\``);
  return 0;
}
