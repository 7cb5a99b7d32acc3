// After any change to what vr reads, a call through the launcher must do what vr does without a saved launch.

import { Buffer } from "node:buffer";
import { assert, lines, project, random, SYSTEM_PATH, test } from "../support/harness.ts";
import { installPackage, LAUNCHER_NEEDS } from "../support/launchers.ts";

const COMMAND = "echo one $0 $INIT_CWD $PATH $V {{ var.v }}; tool; cat /proc/$PPID/comm; echo";

test("the run after any change is right", [...LAUNCHER_NEEDS, "git", "zsh", "slow"], async () => {
  const { pick, below } = random();
  await using p = project({
    "app/scripts.yaml":
      "imports: [{ file: lib.yaml, as: lib }]\nscripts: { hook: { gitHook: pre-push, cmd: x } }",
    "app/lib.yaml": `variables: { v: "0" }\nenv: { V: "0" }\nscripts: { a: "${COMMAND}" }`,
    "app/sub/x": "",
    "../tools/tool": "#!/bin/sh\necho tool",
  });
  p.command = [installPackage(p, "../package", { copiesBundle: true })];
  const env = { PATH: `${p.path("../tools")}:${SYSTEM_PATH}` };
  let app = "app";
  await p.sh("git init -q", { cwd: app });
  const sh = (text) => p.sh(text, { cwd: app, env: { SAVED: `${p.env.HOME}/.cache/vr/launches` } });
  const toggle = (path, text) => p.has(path) ? p.remove(path) : p.write({ [path]: text });
  const editKeepingSizeAndTime = (path, edit) => {
    const { atime, mtime } = Deno.statSync(p.path(path));
    p.write({ [path]: edit(p.read(path)) });
    Deno.utimeSync(p.path(path), atime, mtime);
  };
  const nextDigit = (digit) => (Number(digit) + 1) % 10;
  const damage = (edit) => {
    const folder = p.path("../home/.cache/vr/launches");
    for (const { name } of Deno.readDirSync(folder)) {
      Deno.writeFileSync(`${folder}/${name}`, edit(Deno.readFileSync(`${folder}/${name}`)));
    }
  };
  const changes = {
    "an imported file": () =>
      editKeepingSizeAndTime(`${app}/lib.yaml`, (text) => text.replace(/(?<=: ")\d/g, nextDigit)),
    "the main file": () =>
      editKeepingSizeAndTime(
        `${app}/scripts.yaml`,
        (text) => text.replace(/pre-push|pre-puSh/, (hook) => hook === "pre-push" ? "pre-puSh" : "pre-push"),
      ),
    "a nearer script file": () =>
      toggle(`${app}/sub/scripts.json`, { scripts: { "lib:a": "echo nearer; cat /proc/$PPID/comm; echo" } }),
    "a manifest": () => toggle(`${app}/deno.json`, "{ broken"),
    "a folder of tools": () => toggle("../node_modules/.bin/tool", "#!/bin/sh\necho nearer tool"),
    "the user's default runner": () =>
      toggle("../home/.config/vr/config.yaml", "runners: { default: { shell: bash } }"),
    SHELL: () =>
      env.SHELL = pick(["/bin/sh", "/bin/bash", "zsh", undefined].filter((each) => each !== env.SHELL)),
    PATH: () => env.PATH += `:/more${below(100)}`,
    "a removed hook": () => sh("rm -f .git/hooks/pre-push"),
    "a hook that may not run": () => sh("chmod -f -x .git/hooks/pre-push; true"),
    "a removed shim": () => sh('rm -r "$SAVED/../bin"'),
    "a move that leaves a link": async () => {
      await p.sh(`real=$(realpath ${app}); mv "$real" "$real.moved" && ln -s "$real.moved" "$real"`);
    },
    "a move": async () => {
      await p.sh(`mv ${app} ${app}2`);
      app += "2";
    },
    "an upgrade": () => {
      editKeepingSizeAndTime(
        "../package/dist/vr.js",
        (text) => text.replace(/INIT_CW[DX]:/, (name) => name === "INIT_CWD:" ? "INIT_CWX:" : "INIT_CWD:"),
      );
      editKeepingSizeAndTime("../package/dist/start/build.txt", (text) => text.slice(1) + text[0]);
    },
    "a damaged command": () =>
      damage((bytes) => bytes.with(Buffer.from(bytes).indexOf("vr_run") + 9 + below(400), 88)),
    "a changed word": () =>
      damage((bytes) =>
        Buffer.from(Buffer.from(bytes).toString().replace(/(vr_run[^\0]*)echo one/, "$1echo two"))
      ),
    "a cut file": () => damage((bytes) => bytes.slice(0, below(bytes.length))),
  };
  const run = async (more) => {
    const { code, stdout, stderr } = await p.exec([
      "sh",
      "-c",
      'cd "$0/sub" && exec "$@"',
      app,
      ...p.command,
      "lib:a",
    ], { env: { ...env, ...more } });
    const hook = await sh("test -x .git/hooks/pre-push && echo installed || true");
    const isSaved = lines(stdout).includes("bash");
    return {
      isSaved,
      seen: {
        code,
        stdout: stdout.replace(/^(?:bash|deno)$/m, ""),
        hook,
        warnings: stderr.match(/(?:warning|error): .*/g),
      },
    };
  };
  let savedCount = 0;
  const names = Object.keys(changes).map((name) => [below(1000), name]).sort(([a], [b]) => a - b).map((
    [, name],
  ) => name);
  for (const name of names) {
    for (let tries = 0; tries < 4 && !(await run()).isSaved; tries++);
    if ((await run()).isSaved) savedCount++;
    await changes[name]();
    const { seen } = await run();
    assert.deepEqual(seen, (await run({ VR_FAST_START: "false" })).seen, name);
    // After these changes, vr prints a warning or reads a file that it does not store.
    if (["the main file", "a manifest", "the user's default runner"].includes(name)) await changes[name]();
  }
  assert.equal(savedCount, names.length);
});
