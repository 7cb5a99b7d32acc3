// `VR_WORKSPACES` names a folder with the manifests of public monorepos. Their tasks are only ever planned: some of them
// delete, install or publish.

import { FileSet } from "../../src/files/file_set.ts";
import { dirname } from "../../src/base/path.ts";
import { load, plan } from "../../mod.ts";
import { assert, DENO, project, test } from "../support/harness.ts";

/** Without a name, `deno task` only lists. It returns the first line of each task's command, by name. */
async function listDenoTasks(p, cwd) {
  const { stdout, stderr } = await p.exec([DENO, "task"], { cwd });
  const found = `${stdout}${stderr}`.matchAll(
    /^- (.+?)(?: \((?:workspace|package.json| )+\))?\n(?: +\/\/.*\n)*(?: {4}(.*))?/gm,
  );
  return [...found].map(([, name, command = ""]) => [name, command.replace(/^depends on: .*/, "")]);
}

test(
  "in every folder of the public monorepos, vr finds each task that Deno lists",
  ["$VR_WORKSPACES", "slow"],
  async () => {
    await using p = project();
    await p.sh('cp -R "$FROM/." .', { env: { FROM: Deno.env.get("VR_WORKSPACES") } });
    const manifests = new FileSet(p.dir, ["**/{deno,package}.json"]).list();
    const folders = new Set(manifests.map(({ path }) => dirname(path)));
    let count = 0;
    for (const folder of folders) {
      const loaded = await load({ cwd: p.path(folder) });
      for (const [name, command] of await listDenoTasks(p, folder)) {
        const { commands } = (await plan(loaded, name, { only: true })).scripts.at(-1);
        assert.ok(
          command ? commands.some((each) => each.startsWith(command)) : commands.length === 0,
          `${folder}: ${name}`,
        );
        count++;
      }
    }
    assert.ok(folders.size > 80 && count > 1000, `${count} tasks in ${folders.size} folders`);
  },
);
