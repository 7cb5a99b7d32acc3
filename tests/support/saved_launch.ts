// Runs tests through the launcher, and tells whether a saved launch took the place of Deno.

import { dirname } from "../../src/base/path.ts";
import { quoteAll } from "../../src/shell/quoting.ts";
import { assert, DENO, lines, Project, test } from "./harness.ts";

export const LAUNCHER_NEEDS = ["$VR_TEST_MAIN", "bash"];

/** Lays the bundle out as npm does, and returns the path of the launcher. */
export function installPackage(p, folder = "../package", { copiesBundle = false } = {}) {
  const [dist, root] = [dirname(Deno.env.get("VR_TEST_MAIN")), p.path(folder)];
  Deno.mkdirSync(`${root}/node_modules/@deno/own`, { recursive: true });
  Deno.symlinkSync(DENO, `${root}/node_modules/@deno/own/deno`);
  if (copiesBundle) new Deno.Command("cp", { args: ["-R", dist, `${root}/dist`] }).outputSync();
  else Deno.symlinkSync(dist, `${root}/dist`);
  return `${root}/dist/start/launcher.cmd`;
}

/**
 * Returns a command that first lets vr save the launch, with a Deno that exits in place of starting anything. vr in Deno
 * replaces or removes the saved file. So the real call has used the file if it is the same one afterwards.
 */
function createSavingCommand(p) {
  const [launcher, saving] = [installPackage(p), installPackage(p, "../saving")];
  p.remove("../saving/node_modules/@deno/own/deno");
  p.write({
    "../saving/stop.js":
      "Deno.Command.prototype.spawn = Deno.Command.prototype.outputSync = () => Deno.exit(0);",
    "../saving/node_modules/@deno/own/deno":
      `#!/bin/sh\nshift\nexec ${DENO} run --preload ${p.base}/saving/stop.js "$@"`,
    "../saving/settle": `#!/bin/sh
      PATH=/usr/bin:/bin; cd ${p.base}/saving
      [ ! -f kept ] || if [ -n "$(find ${p.base} -samefile kept -path '*/launches/*')" ]; then echo used; else echo missed; fi >> log
      rm -rf kept ${p.env.HOME}/.cache/vr/launches`,
    "../saving/vr": `#!/bin/sh
      ${p.base}/saving/settle
      # The first call of all only makes the shim for a nested vr.
      for round in 1 2; do
        [ $round = 2 ] || [ ! -d ${p.env.HOME}/.cache/vr/bin ] && ${saving} "$@" </dev/null >/dev/null 2>&1
      done
      /bin/ln ${p.env.HOME}/.cache/vr/launches/* ${p.base}/saving/kept 2>/dev/null
      exec ${quoteAll([launcher], "sh")} "$@"`,
  });
  return [p.path("../saving/vr")];
}

class SavingProject extends Project {
  constructor(files, uses) {
    super(files);
    this.command = createSavingCommand(this);
    this.uses = uses;
  }

  async [Symbol.asyncDispose]() {
    await this.sh("./settle; touch log", { cwd: "../saving" });
    this.uses.push(...lines(this.read("../saving/log")));
    await super[Symbol.asyncDispose]();
  }
}

/** Runs a test through Deno, and again from saved launches. Its body gets the `project` function to use. */
export function testBothWays(name, needs, body?) {
  if (!body) [needs, body] = [[], needs];
  test(name, needs, (context) => body((files = {}) => new Project(files), context));
  test(`${name}, from a saved launch`, [...needs, ...LAUNCHER_NEEDS], async (context) => {
    const uses = [];
    await body((files = {}) => new SavingProject(files, uses), context);
    assert.deepEqual([...new Set(uses)], ["used"]);
  });
}
