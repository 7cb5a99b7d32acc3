import { FLAGS_BY_SUBCOMMAND } from "../../src/deno/flags.ts";
import { assert, DENO, project, test } from "../support/harness.ts";

test(
  "Deno accepts every generated flag, for each subcommand that gets it",
  ["deno@2.9.6"],
  async (context) => {
    const permissions = {
      read: ["a", "b"],
      write: "a",
      net: "localhost:1",
      env: "A",
      sys: "uid",
      run: "ls",
      ffi: "a",
      import: "localhost:1",
    };
    const valued = {
      allow: permissions,
      deny: permissions,
      config: "absent.json",
      importMap: "m.json",
      lock: "l.json",
      cert: "c.pem",
      log: "info",
      inspect: "127.0.0.1:0",
      reload: ["npm:a", "npm:b"],
      watch: ["a", "b"],
      noCheck: "remote",
      shuffle: 1,
      unstable: ["kv"],
      v8Flags: ["expose-gc"],
    };
    const on = (...names) => ({
      config: "absent.json",
      ...Object.fromEntries(names.map((name) => [name, true])),
    });
    const variants = [
      valued,
      {
        ...on(
          "inspect",
          "reload",
          "watch",
          "cachedOnly",
          "noCheck",
          "noRemote",
          "quiet",
          "frozen",
          "shuffle",
          "unstable",
        ),
        allow: ["all"],
      },
      { ...on("inspectBrk", "check"), allow: Object.keys(permissions), deny: ["all"] },
      { ...on("inspectWait"), check: "all" },
    ];
    const operands = {
      install: "-g a.ts",
      eval: "1",
      repl: "",
      types: "",
      publish: "--dry-run",
      task: "none",
      x: "./a.ts",
    };
    const scripts = Object.keys(FLAGS_BY_SUBCOMMAND).flatMap((subcommand) =>
      variants.map((options) => ({ ...options, cmd: `deno ${subcommand} ${operands[subcommand] ?? "a.ts"}` }))
    );
    await using p = project({
      "scripts.json": { scripts: Object.fromEntries(scripts.map((script, i) => [`s${i}`, script])) },
    });
    const commands = await p.commands(["s*"]);
    assert.equal(commands.length, scripts.length);
    for (const [subcommand, names] of Object.entries(FLAGS_BY_SUBCOMMAND)) {
      const all = commands.filter((command) => command.startsWith(`deno ${subcommand} `)).join(" ");
      for (const name of names) {
        await context.step(`deno ${subcommand} gets ${name}`, () => {
          assert.ok(all.includes(`--${name.replace("permissions", "allow-")}`), `${subcommand} ${name}`);
        });
      }
    }
    // Deno reads all its flags before it looks for the configuration file, whose absence then stops it.
    const firstError = async (command) => {
      const running = p.spawn([
        "/bin/sh",
        "-c",
        `${command.replace("deno", DENO)} 2>&1 >/dev/null </dev/null; echo error: none`,
      ]);
      await running.until(/error: .*\n/i);
      return (await running.killGroup("SIGKILL")).stdout;
    };
    const refusesFlags =
      /unexpected argument|unexpected value|invalid value|cannot be used|conflicts|required|can only be used|Warning(?! Module not found)/;
    for (
      const wrong of [
        "fmt --allow-net",
        "run -A --allow-net a.ts",
        "lint --watch --check",
        "install --allow-net",
      ]
    ) {
      await context.step(`Deno refuses ${wrong}`, async () => {
        assert.match(await firstError(`deno ${wrong}`), refusesFlags);
      });
    }
    for (const command of new Set(commands)) {
      await context.step(command, async () => {
        const message = await firstError(command);
        assert.doesNotMatch(message, refusesFlags, `${command}\n${message}`);
        assert.match(
          message,
          /absent\.json|a\.ts|m\.json|c\.pem|error: none|coverage files|deno\.json/,
          `${command}\n${message}`,
        );
      });
    }
  },
);
