// Sends each signal to a command with and without vr, and compares what the command saw.

import { assert, eventually, isAlive, lines, project, slowUnless, test, VR } from "../support/harness.ts";
import { testEveryWay } from "../support/launchers.ts";

const SIGNALS = ["HUP", "INT", "QUIT", "TERM", "USR1", "USR2"];

/** As most programs do, it handles only the signals that are not ignored. It ends when the test opens the gate. */
const GUEST = `#!/usr/bin/env python3
import os, signal, threading
say = lambda text: os.write(1, f"guest {text}\\n".encode())
for name in ${JSON.stringify(SIGNALS)}:
    number = getattr(signal, "SIG" + name)
    if signal.getsignal(number) == signal.SIG_IGN: say("ignores " + name)
    else: signal.signal(number, lambda *_, name=name: say("got " + name))
# Python would not run a handler for a signal that comes just before a blocking call.
reader = threading.Thread(target=lambda: open("gate").read())
reader.start()
say("ready")
while reader.is_alive(): reader.join(0.01)
say("ends")
`;

const FILES = {
  guest: GUEST,
  "scripts.yaml": "scripts: { alone: ./guest, other: 'true', graph: { deps: [alone, other] } }",
};

async function observe(p, argv, { signal, how, isIgnored }) {
  const running = p.spawn([
    "/bin/sh",
    "-c",
    `${isIgnored ? `trap '' ${signal}; ` : ""}exec "$@"`,
    "sh",
    ...argv,
  ]);
  await running.until("guest ready");
  running[how](`SIG${signal}`);
  if (!isIgnored) await running.until("guest got");
  assert.ok(isAlive(running.child.pid));
  await p.sh("echo > gate");
  const { code, stdout } = await running.done;
  return { saw: lines(stdout).map((line) => line.replace("[alone] ", "")), code };
}

for (const signal of SIGNALS) {
  testEveryWay(`a command sees SIG${signal} as it does without vr`, [
    "python3",
    ...slowUnless(signal === "USR1"),
  ], async (project, context) => {
    await using p = project(FILES);
    await p.gate("gate");
    for (const [how, isIgnored] of [["kill", false], ["killGroup", false], ["killGroup", true]]) {
      // Node resets an ignored signal before any code of vr runs.
      if (isIgnored && p.isNode) continue;
      const sending = { signal, how, isIgnored };
      const expected = await observe(p, [p.path("guest")], sending);
      for (const script of p.command === VR ? ["alone", "-j2 graph"] : ["alone"]) {
        await context.step(`${how}, ${script}${isIgnored ? ", ignored" : ""}`, async () => {
          const { saw, code } = await observe(p, [...p.command, ...script.split(" ")], sending);
          assert.deepEqual(saw, expected.saw);
          if (isIgnored || (how === "kill" && /QUIT|USR/.test(signal))) assert.equal(code, 0);
        });
      }
    }
  });
}

test(
  "under nohup a run survives a hang-up, also if it has started programs while it planned",
  ["nohup"],
  async () => {
    await using p = project(`
    variables: { word: { eval: echo finished } }
    scripts: { slow: ["echo waiting; read _ < gate", "echo {{ var.word }}"] }`);
    await p.sh("git init -q");
    const open = await p.gate("gate");
    const running = p.spawn(["nohup", ...VR, "slow"]);
    await running.until("waiting");
    running.killGroup("SIGHUP");
    await open();
    assert.deepEqual(await running.done, { code: 0, stdout: "waiting\nfinished\n", stderr: "" });
  },
);

test("Ctrl-\\ reaches a command that traps it, and defer still runs", ["script"], async () => {
  await using p = project(`
    scripts:
      a: { cmd: "trap 'echo quitting; exit 9' QUIT; echo ready; read _", defer: echo cleaned }`);
  const running = p.terminal("a");
  await running.until("ready");
  running.type("\x1c");
  const { code, stdout } = await running.done;
  assert.deepEqual([code, /quitting\s+cleaned/.test(stdout)], [9, true]);
});

for (const [name, run] of Object.entries({ "a pipe": '"$@" 2>&1 | cat', "a file": '"$@" > out 2>&1' })) {
  test(`a background process outlives a vr that writes to ${name}`, async () => {
    await using p = project(`
      scripts:
        up: (read _ < gate; echo log; echo more >&2; seq 100000 && touch alive) &
        other: echo other
        both: { deps: [up, other] }`);
    const open = await p.gate("gate");
    await p.exec(["/bin/sh", "-c", run, "sh", ...VR, "-j", "2", "both"]);
    await open();
    await eventually(() => p.has("alive"));
    if (name === "a file") {
      await eventually(() => /^log$/m.test(p.read("out")) && p.read("out").includes("more"));
    }
  });
}
