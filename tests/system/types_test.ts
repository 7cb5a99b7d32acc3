import { assert, DENO, project, REPO, succeeded, test } from "../support/harness.ts";
import { checkout, npm, npmEnvironment } from "../support/installing.ts";

test("a new key does not compile until export and --show handle it", ["git"], async () => {
  await using p = project();
  const source = await checkout(p);
  const path = `${source}/src/config/schema/definition.ts`;
  p.write({ [path]: p.read(path).replace("  private: flag,\n", "$&  forgotten: flag,\n") });
  const { stderr } = await p.exec([DENO, "check", "cli.ts"], { cwd: source });
  const files = [...stderr.matchAll(/'forgotten' is missing.*?\/(src\/[\w/]+\.ts)/gs)].map(([, file]) =>
    file
  );
  assert.deepEqual(files.sort(), ["src/cli/commands/show.ts", "src/export/script_keys.ts"]);
});

test("the scripts that write the schema and the completions run, and change nothing", ["git"], async () => {
  await using p = project();
  const cwd = await checkout(p);
  await p.sh("rm schema/* completions/*", { cwd });
  await p.out("--many schema tab-scripts", { cwd });
  assert.equal(await p.sh("git status --short", { cwd }), "");
});

test(
  "another project imports the installed package, with types for Deno and tsc",
  ["npm", "git"],
  async () => {
    await using p = project({
      "package.json": { type: "module" },
      "scripts.yaml": "scripts: { a: vr b, b: echo nested }",
      "inferred.ts": Deno.readTextFileSync(`${REPO}/tests/fixtures/inferred_args.ts`),
      "main.ts": `
      import { execute, load, plan, type ScriptStatus, VrError } from "vr";
      const planned = await plan(await load(), "a");
      const { scripts } = await execute(planned, {
        onEvent: (event) => event.type === "output" && console.log(event.text.trim()),
      });
      const status: ScriptStatus = scripts[0].status;
      console.log(status, await load({ cwd: "missing" }).catch((thrown) => thrown instanceof VrError));
      // @ts-expect-error The type is not any.
      const _wrong: number = scripts[0].status;`,
    });
    await npm(p, ["pack", "--pack-destination", p.base], await checkout(p));
    p.remove("../checkout");
    await npm(p, [
      "install",
      "--ignore-scripts",
      (await p.sh("echo ../vr-*.tgz")).trim(),
      "typescript@5.9.3",
    ]);

    const files = ["main.ts", "inferred.ts"];
    succeeded(await p.exec([DENO, "check", ...files]));
    const tsc = [p.path("node_modules/.bin/tsc"), "--noEmit", "--strict", "--module", "nodenext", ...files];
    succeeded(await p.exec(tsc, { env: npmEnvironment(p) }));
    assert.equal(succeeded(await p.exec([DENO, "run", "-A", "main.ts"])).stdout, "nested\nran true\n");
  },
);
