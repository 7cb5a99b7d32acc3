// No Mac runs these tests, so this runs the workflow's list as nearly as Linux can.

import { assert, DENO, project, REPO, test } from "../support/harness.ts";

test(
  "the tests of the macOS job pass on the code paths of macOS, with bash as /bin/sh",
  ["unshare", "bash"],
  async () => {
    const files = Deno.readTextFileSync(`${REPO}/.github/workflows/ci.yml`).match(
      /tests\/cli\/\w+_test\.ts/g,
    );
    for (const path of files) {
      assert.doesNotMatch(
        Deno.readTextFileSync(`${REPO}/${path}`),
        /sed -i|stat -c|-printf|%N|script -\w*c/,
        path,
      );
    }
    await using p = project();
    const script = `
    mkdir ../upper && ln -s bash ../upper/sh || exit
    mount -t overlay -o lowerdir=../upper:/usr/bin none /usr/bin || exit
    /bin/sh -c 'test -n "$BASH_VERSION"' && cd "$0" && exec "$@"`;
    const argv = [DENO, "test", "-A", "--parallel", "--no-check", ...files];
    const env = { ...Deno.env.toObject(), CI: "false", VR_AS_MACOS: "true" };
    const { code, stdout, stderr } = await p.exec(["unshare", "-rm", "sh", "-c", script, REPO, ...argv], {
      env,
      patience: 900_000,
    });
    assert.equal(code, 0, stdout + stderr);
  },
);
