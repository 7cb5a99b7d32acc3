import { assert, lines, project, succeeded, test } from "../support/harness.ts";
import { openTerminal } from "../support/tmux.ts";

const FILE = `
  scripts:
    quick: { inputs: [], cmd: echo quick }
    a-script-with-a-rather-long-name: read _ < one; echo from one
    two: echo from two; read _ < two
    all: { deps: [quick, a-script-with-a-rather-long-name, two], cmd: printf 'no line end' }`;

for (const columns of [80, 24]) {
  test(
    `live progress shows what runs, and leaves only output and results, in ${columns} columns`,
    ["tmux"],
    async () => {
      await using p = project(FILE);
      const gates = [await p.gate("one"), await p.gate("two")];
      await using terminal = await openTerminal(p, ["sh", "-c", "vr -j 3 all; echo END; read _"], {
        columns,
      });
      await terminal.shows(/\n. a-script-with\S* +[\d.]+s\n. two +[\d.]+s\n[━─]+ 1\/4 done, [\d.]+s$/);
      await gates[0]();
      await terminal.shows(/\n. two +[\d.]+s\n[━─]+ 2\/4 done, [\d.]+s$/);
      await gates[1]();
      await terminal.shows(/END/);
      const screen = lines(
        (await terminal.screen("-J")).replace(/[\d.]+m?s$/gm, "T").replace(/ {2,}/g, "\n"),
      );
      assert.deepEqual([...screen.slice(0, 3).sort(), ...screen.slice(3)], [
        "[quick] quick",
        "[two] from two",
        "✓ quick T",
        "[a-script-with-a-rather-long-name] from one",
        "✓ a-script-with-a-rather-long-name T",
        "✓ two T",
        "▸ all",
        "no line end",
        "✓ all T",
        "vr: 4 ran, 0 fresh, 0 restored, 0 failed in T",
        "END",
      ]);
    },
  );
}

const PAIR = "scripts: { a: { inputs: [], cmd: echo a }, b: { deps: [a], cmd: echo b } }";

test("piped or in CI it prints plain lines", ["script"], async () => {
  await using p = project(PAIR);
  await p.out("a");
  const expected =
    /^vr: a is fresh\nvr: running b\n(?:b\n)?vr: b ran in \S+\nvr: 1 ran, 1 fresh, 0 restored, 0 failed in \S+\n$/;
  assert.match(succeeded(await p.vr("b")).stderr, expected);
  assert.match((await p.terminal("b", { env: { CI: "true" } }).done).stdout.replaceAll("\r", ""), expected);
  assert.equal((await p.vr("--log-level warn b")).stderr, "");
});

test("--trace writes Chrome trace events with a lane for each job", async () => {
  await using p = project(
    "scripts: { a: echo > meet, b: read _ < meet, c: 'true', all: { deps: [a, b, c], cmd: exit 1 } }",
  );
  await p.sh("mkfifo meet");
  await p.vr("-j 2 --trace trace.json all");
  const { M: lanes, X: spans } = Object.groupBy(JSON.parse(p.read("trace.json")).traceEvents, ({ ph }) => ph);
  assert.deepEqual(lanes.map(({ tid, args }) => [tid, args.name]), [[1, "job 1"], [2, "job 2"]]);
  assert.deepEqual(spans.map(({ name, args }) => `${name} ${args.status}`).sort(), [
    "a ran",
    "all failed",
    "b ran",
    "c ran",
  ]);
  for (const lane of Map.groupBy(spans, ({ tid }) => tid).values()) {
    lane.forEach((span, index) =>
      assert.ok(span.dur > 0 && (index === 0 || span.ts >= lane[index - 1].ts + lane[index - 1].dur))
    );
  }
});
