// `VR_TURBO` names a folder of public monorepos. Each has turbo's own answer in `turbo-tasks.json`.

import { assert, project, test } from "../support/harness.ts";
import { closeOver, planAll } from "../support/turbo.ts";

test(
  "public turbo repositories get turbo's tasks and order, from both files",
  ["$VR_TURBO"],
  async (context) => {
    const source = Deno.env.get("VR_TURBO");
    const folders = [...Deno.readDirSync(source)].filter(({ isDirectory }) => isDirectory);
    assert.ok(folders.length > 0);
    for (const { name: folder } of folders) {
      await context.step(folder, async () => {
        await using p = project();
        await p.sh('cp -R "$FROM/." . && chmod -R u+w .', { env: { FROM: `${source}/${folder}` } });
        await p.out("--init");
        assert.deepEqual(await p.vr("--check"), { code: 0, stdout: "", stderr: "" });
        const turboFile = ["turbo.json", "turbo.jsonc"].find((name) => p.has(name));
        for (const [name, edges] of Object.entries(JSON.parse(p.read("turbo-tasks.json")))) {
          for (const file of [turboFile, "scripts.yaml"]) {
            const { order, warnings } = await planAll(p.path(file), name);
            assert.deepEqual({ file, name, order, warnings }, {
              file,
              name,
              order: closeOver(edges),
              warnings: [],
            });
          }
        }
      });
    }
  },
);
