// Stored logs, and lines that other output must not spoil.

import { assert, lines, project, succeeded, test } from "../support/harness.ts";

const RED = "\x1b[31mred\x1b[0m";
const cached = (cmd) => project({ "scripts.json": { scripts: { a: { cache: true, inputs: [], cmd } } } });

async function onTerminal(p, args, env = { NO_COLOR: undefined, TERM: "xterm" }) {
  return succeeded(await p.terminal(`--log-level warn ${args}`, { env }).done).stdout.replace(/\r+\n/g, "\n");
}

test("a log from a terminal is restored as its last state, with colours only on a terminal", [
  "script",
  "linux",
], async () => {
  await using p = cached(
    String
      .raw`printf 'long line\033[2K\rdone\n10%%\r99%%\n\033[31mred\033[0m\n\033[6nab\bc\nraw\000\377\nend' | tee /dev/null`,
  );
  await onTerminal(p, "a");
  const restored = async (read) => (await p.out("--reset"), await read());
  const [before, after] = ["done\n99%\n", "\nac\nraw\0\ufffd\nend"];
  assert.equal(await restored(() => onTerminal(p, "a")), before + RED + after);
  assert.equal(await restored(() => onTerminal(p, "a", {})), `${before}red${after}`);
  assert.equal(await restored(() => p.out("a")), `${before}red${after}`);
});

test("a log from a pipe is restored byte for byte", async () => {
  await using p = cached(String.raw`printf 'a\033[2K\rb \033[31mred\033[0m'`);
  const first = await p.out("a");
  await p.out("--reset");
  assert.deepEqual([first, await p.out("a")], [`a\x1b[2K\rb ${RED}`, first]);
});

test("--logs all shows the log of a fresh script too, and --logs new shows no stored log", async () => {
  await using p = project({
    "out/.gitkeep": "",
    "scripts.yaml": `
      scripts:
        a: { cache: true, inputs: [], outputs: [out], cmd: echo said; echo warned >&2; echo > out/a }
        uncached: { inputs: [], cmd: echo said }`,
  });
  const shown = async (args) => {
    const { stdout, stderr } = succeeded(await p.vr(args));
    return lines(stdout + stderr).join(", ");
  };
  assert.equal(await shown("--logs new a"), "said, warned");
  assert.equal(await shown("a"), "vr: a is fresh");
  assert.equal(await shown("--logs all a"), "said, warned, vr: a is fresh");
  p.remove("out/a");
  assert.equal(await shown("--logs new a"), "vr: a was restored from the cache");
  assert.ok(p.has("out/a"));
  await p.out("uncached");
  assert.equal(await shown("--logs all uncached"), "vr: uncached is fresh");
  p.remove("../home/.cache/vr/entries");
  assert.equal(await shown("--logs all a"), "vr: a is fresh");
  assert.match(await p.refusal("--logs some a"), /all, new/);
});

test("under GitHub Actions, a workflow command gets no label", async () => {
  const commands = ["::error file=a.ts::wrong", "::add-mask::word", "  ::warning::careful", "::endgroup::"];
  await using p = project({
    text: `${["first", ...commands, "::1 localhost", "see ::error::"].join("\n")}\n`,
    "scripts.yaml": `
      scripts:
        a: { cache: true, inputs: [], cmd: cat text }
        split: "printf :; echo started >&2; read _ < gate; echo :notice::late"`,
  });
  const env = { GITHUB_ACTIONS: "true" };
  const expected = ["[a] first", ...commands, "[a] ::1 localhost", "[a] see ::error::"];
  assert.deepEqual(lines(await p.out("--prefix a", { env })), expected);
  assert.deepEqual(lines(await p.out("--prefix --logs all a", { env })), expected);
  assert.match(await p.out("--prefix -f a"), /^\[a\] ::error/m);
  const open = await p.gate("gate");
  const running = p.start("--prefix split", { env });
  await running.until("started");
  await open();
  assert.equal((await running.done).stdout, "::notice::late\n");
});

test(
  "the line of a service starts anew after an unfinished line of a lone script",
  ["script"],
  async (context) => {
    await using p = project(`
    scripts:
      db: { service: true, cmd: "read _ < speak; echo from the service >&$STREAM; sleep 1000" }
      a: { deps: [db], cmd: "printf unfinished; read _ < end" }`);
    const [speak, end] = [await p.gate("speak"), await p.gate("end")];
    const joined = (options) => p.spawn(["sh", "-c", 'exec "$@" 2>&1', "sh", ...p.command, "a"], options);
    const ways = [
      ["a pipe", "1", (options) => p.start("a", options)],
      ["one pipe for both streams", "2", joined],
      ["a terminal", "2", (options) => p.terminal("a", options)],
    ];
    for (const [name, STREAM, start] of ways) {
      await context.step(name, async () => {
        const running = start({ env: { STREAM } });
        await running.until("unfinished");
        await speak();
        await running.until("from the service");
        await end();
        assert.match((await running.done).stdout, /unfinished\r*\n\[db\] from the service/);
      });
    }
  },
);
