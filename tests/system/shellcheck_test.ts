import { EXPORT_FILES } from "../support/exporting.ts";
import { project, REPO, test } from "../support/harness.ts";
import { gitTest, repository } from "../support/repositories.ts";

test("the code that vr generates passes shellcheck", ["shellcheck"], async () => {
  await using p = project(EXPORT_FILES);
  await p.out("export");
  await p.sh("shellcheck bin/*");
  await p.sh("shellcheck bin/vr src/export/runtime.sh src/saved_launch/saved_launch.sh", { cwd: REPO });
});

gitTest("the hooks that vr writes pass shellcheck", async () => {
  await using p = await repository("scripts: { a: { gitHook: [pre-push, pre-commit], cmd: x } }");
  await p.out();
  await p.sh("shellcheck .git/hooks/pre-push .git/hooks/pre-commit");
}, ["shellcheck"]);
