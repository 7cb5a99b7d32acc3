// Runs tests through both halves of the launcher, and tells whether a saved launch took the place of Deno.

import { which } from "../../src/base/files.ts";
import { dirname } from "../../src/base/path.ts";
import { quoteAll } from "../../src/shell/quoting.ts";
import { assert, DENO, lines, Project, slowUnless, test } from "./harness.ts";

export const LAUNCHER_NEEDS = ["$VR_TEST_MAIN", "bash", "linux"];

const { os, arch } = Deno.build;
export const DENO_PACKAGE = `node_modules/@deno/${os}-${arch === "x86_64" ? "x64" : "arm64"}${
  os === "linux" ? "-glibc" : ""
}`;

/** Lays the bundle out as npm does, and returns the path of the launcher. By default, it is as its first run leaves it. */
export function installPackage(
  p,
  folder = "../package",
  { copiesBundle = false, interpreter = "/bin/sh" } = {},
) {
  const [dist, root] = [dirname(Deno.env.get("VR_TEST_MAIN")), p.path(folder)];
  p.write({ [`${root}/${DENO_PACKAGE}/package.json`]: {} });
  Deno.symlinkSync(DENO, `${root}/${DENO_PACKAGE}/deno`);
  Deno.mkdirSync(`${root}/dist`);
  const entries = [...Deno.readDirSync(dist)].map(({ name }) => name);
  const copied = copiesBundle ? entries : ["start"];
  new Deno.Command("cp", { args: ["-R", ...copied, `${root}/dist`], cwd: dist }).outputSync();
  for (const name of entries.filter((name) => !copied.includes(name))) {
    Deno.symlinkSync(`${dist}/${name}`, `${root}/dist/${name}`);
  }
  const launcher = `${root}/dist/start/launcher.cjs`;
  Deno.writeTextFileSync(launcher, p.read(launcher).replace(/^.*/, `#!${interpreter}`));
  return launcher;
}

/**
 * Returns a command that first lets vr save the launch, with a Deno that exits in place of starting anything. vr in Deno
 * replaces or removes the saved file. So the real call has used the file if it is the same one afterwards.
 */
function createSavingCommand(p) {
  const [launcher, saving] = [installPackage(p), installPackage(p, "../saving")];
  p.remove(`../saving/${DENO_PACKAGE}/deno`);
  p.write({
    "../saving/stop.js":
      "Deno.Command.prototype.spawn = Deno.Command.prototype.outputSync = () => Deno.exit(0);",
    [`../saving/${DENO_PACKAGE}/deno`]:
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

/** A new Node replaces itself with vr. An older one stays, as the parent of vr. */
const NODES = {
  "the Node on PATH": ["node", () => which("node")],
  "a new Node": ["$VR_NEW_NODE", () => Deno.env.get("VR_NEW_NODE")],
};

/** A test is slow through a launcher, unless its needs hold the word `fast`. Returns the needs without and with one. */
function splitNeeds(needs) {
  const direct = needs.filter((need) => need !== "fast");
  return [direct, [...direct, "$VR_TEST_MAIN", ...slowUnless(needs.includes("fast"))]];
}

/** Runs a test through Deno, and through both halves of the launcher. Its body gets the `project` function to use. */
export function testLaunchers(name, needs, body?) {
  if (!body) [needs, body] = [[], needs];
  const launched = (interpreter) => (files = {}) => {
    const p = new Project(files);
    return Object.assign(p, {
      command: [installPackage(p, "../package", { interpreter })],
      isNode: interpreter !== "/bin/sh",
    });
  };
  const [direct, indirect] = splitNeeds(needs);
  test(name, direct, (context) => body((files = {}) => new Project(files), context));
  test(`${name}, through sh`, indirect, (context) => body(launched("/bin/sh"), context));
  for (const [node, [need, find]] of Object.entries(NODES)) {
    test(
      `${name}, through ${node}`,
      [...indirect, need],
      (context) => body(launched(find()), context),
    );
  }
}

/** Like `testLaunchers`, and also from saved launches. */
export function testEveryWay(name, needs, body?) {
  if (!body) [needs, body] = [[], needs];
  testLaunchers(name, needs, body);
  const [, indirect] = splitNeeds(needs);
  test(`${name}, from a saved launch`, [...indirect, ...LAUNCHER_NEEDS], async (context) => {
    const uses = [];
    await body((files = {}) => new SavingProject(files, uses), context);
    assert.deepEqual([...new Set(uses)], ["used"]);
  });
}
