import { which } from "../../src/base/files.ts";
import { assert, eventually, isAlive, lines, project, slowUnless, test } from "../support/harness.ts";
import { testEveryWay } from "../support/launchers.ts";
import { openTerminal } from "../support/tmux.ts";

/** Reports each signal, and cleans up only once the test opens the gate `NAME.gate`. */
const GUEST = `
  const [name] = Deno.args;
  let count = 0;
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
    Deno.addSignalListener(signal, async () => {
      console.log(name, "got", signal);
      if (++count > 1) return;
      await new Deno.Command("cat", { args: [name + ".gate"], detached: true }).output();
      console.log(name, "cleaned up after", count);
      Deno.exit(0);
    });
  }
  console.log(name, "ready", Deno.pid);
  setInterval(() => {}, 1000);`;

const FILES = {
  "guest.ts": GUEST,
  "scripts.yaml": `
    allow: [run]
    scripts:
      alone: guest.ts a
      list: [guest.ts a, echo next]
      wrapped: guest.ts a; exit 0
      nested: vr alone
      both: { pll: [guest.ts a, guest.ts b] }`,
};

/** Sends one signal, lets the guests finish, and checks that each got it once and was waited for. */
async function signalOnce(p, running, guests, send) {
  const gates = await Promise.all(guests.map((name) => p.gate(`${name}.gate`)));
  await running.untilAll(...guests.map((name) => `${name} ready`));
  send();
  await running.untilAll(...guests.map((name) => `${name} got SIG`));
  const { pid } = running.child;
  for (const open of gates) {
    assert.ok(isAlive(pid), "vr waits for the clean-up");
    await open();
  }
  const result = await running.done;
  for (const name of guests) assert.match(result.stdout, new RegExp(`${name} cleaned up after 1`));
  assert.doesNotMatch(result.stdout, /next/);
  return result.code;
}

testEveryWay(
  "a command has the real terminal, and its prompt can be answered",
  ["script"],
  async (project) => {
    await using p = project(`
    scripts:
      a: |
        test -t 0 && test -t 1 && test -t 2 || exit 9
        stty -echo; printf 'Password: ' > /dev/tty; read word < /dev/tty; stty echo
        echo "got \${#word} letters"`);
    const running = p.terminal("a");
    await running.until("Password: ");
    running.type("secret\n");
    assert.deepEqual(await running.done, { code: 0, stdout: "Password: got 6 letters\r\n", stderr: "" });
  },
);

for (
  const [script, guests] of Object.entries({
    alone: ["a"],
    list: ["a"],
    wrapped: ["a"],
    nested: ["a"],
    both: ["a", "b"],
  })
) {
  // Several commands always go through Deno.
  const define = script === "both" || script === "list"
    ? (name, needs, body) => test(name, needs, () => body(project))
    : testEveryWay;
  define(`one Ctrl-C arrives once, and clean-up is awaited: ${script}`, ["script"], async (project) => {
    await using p = project(FILES);
    const running = p.terminal(script);
    assert.equal(await signalOnce(p, running, guests, () => running.type("\x03")), 130);
  });

  for (const [signal, code] of Object.entries({ SIGINT: 130, SIGTERM: 143, SIGHUP: 129 })) {
    for (const how of ["kill", "killGroup"]) {
      define(
        `${signal} to ${how === "kill" ? "vr alone" : "vr's group"} arrives once: ${script}`,
        slowUnless(script === "alone" || (signal === "SIGTERM" && how === "kill")),
        async (project) => {
          await using p = project(FILES);
          const running = p.start(script);
          assert.equal(await signalOnce(p, running, guests, () => running[how](signal)), code);
        },
      );
    }
  }
}

testEveryWay("a second Ctrl-C kills", ["script"], async (project) => {
  await using p = project(FILES);
  await p.gate("a.gate");
  const running = p.terminal("alone");
  const [, pid] = await running.until(/ready (\d+)\s/);
  running.type("\x03");
  // Two signals that wait together count as one, so vr must have taken the first.
  await running.until("another Ctrl-C kills");
  running.type("\x03");
  assert.equal((await running.done).code, 130);
  assert.ok(!isAlive(pid));
});

test("Ctrl-C ends a list even when the command exits 0 at once, and takes background jobs with it", [
  "script",
  "slow",
], async () => {
  await using p = project(
    `scripts: { a: ["trap 'exit 0' INT; sleep 1000 & echo ready $!; wait", echo next] }`,
  );
  for (let round = 0; round < 10; round++) {
    const running = p.terminal("a");
    const [, pid] = await running.until(/ready (\d+)\s/);
    running.type("\x03");
    const { code, stdout } = await running.done;
    assert.deepEqual([code, stdout.includes("next"), isAlive(pid)], [130, false, false]);
  }
});

const LOOPS = {
  bash: [["bash", "--norc", "--noprofile"], "for i in 1 2; do vr a; done", "$?"],
  zsh: [["zsh", "-f"], "for i in 1 2; do vr a; done", "$?"],
  fish: [["fish", "--no-config"], "for i in 1 2; vr a; end", "$status"],
};

for (const [shell, [argv, loop, status]] of Object.entries(LOOPS)) {
  testEveryWay(
    `Ctrl-C stops a loop around vr in ${shell}`,
    ["tmux", shell, ...slowUnless(shell === "bash")],
    async (project) => {
      await using p = project(
        "scripts: { a: 'echo >> rounds; test $(wc -l < rounds) = 2 || { echo running; exec sleep 1000; }' }",
      );
      await using terminal = await openTerminal(p, [which(shell), ...argv.slice(1)]);
      await terminal.type(`${loop}\n`);
      await terminal.shows(/^running$/m);
      await terminal.press("C-c");
      await terminal.shows(/running\n[^]*[$#%>]$/);
      await terminal.type(`echo END ${status}\n`);
      await terminal.shows(/END 130/);
      assert.equal(p.read("rounds"), "\n");
    },
  );
}

for (const [signal, code] of Object.entries({ SIGINT: 130, SIGTERM: 143, SIGHUP: 129 })) {
  const SLOW =
    "scripts: { a: exec cat, own: \"trap 'exit 3' INT TERM HUP; echo ready; while :; do sleep 1000 & wait; done\" }";
  testEveryWay(`vr dies of ${signal}, unless its command chooses an exit code`, async (project) => {
    await using p = project(SLOW);
    for (const [name, expected] of [["a", [code, signal]], ["own", [3, null]]]) {
      const running = p.start(name);
      running.type("ready\n");
      await running.until("ready");
      await running.kill(signal);
      const status = await running.child.status;
      assert.deepEqual([status.code, status.signal], expected);
    }
  });
}

testEveryWay("as process 1, which its own signal cannot end, vr exits", ["unshare"], async (project) => {
  await using p = project("scripts: { a: kill -TERM 1; exec sleep 1000 }");
  const { code, stdout } = await p.exec([
    "unshare",
    "--map-root-user",
    "--pid",
    "--fork",
    "--mount-proc",
    ...p.command,
    "a",
  ]);
  assert.deepEqual([code, stdout], [143, ""]);
});

test("vr runs `defer` before it dies, and Ctrl-C in an interactive command ends it too", async () => {
  await using p = project(
    "scripts: { a: { cmd: exec cat, defer: touch cleaned }, b: { interactive: true, cmd: exec cat } }",
  );
  for (const name of ["a", "b"]) {
    const running = p.start(name);
    running.type("ready\n");
    await running.until("ready");
    running.killGroup("SIGINT");
    await running.done;
    assert.deepEqual([(await running.child.status).signal, p.has("cleaned")], ["SIGINT", true]);
  }
});

const FAMILY = `#!/bin/sh
sh -c 'sleep 1000 & echo $! >> pids; wait' &
(sleep 1000 & echo $! >> pids)
setsid sleep 1000 & echo $! >> pids
env -i sleep 1000 & echo $! >> pids
until [ "$(wc -l < pids)" -ge 4 ]; do :; done
echo ready
wait`;

const survivors = (p) => lines(p.read("pids")).filter(isAlive);

testEveryWay("after SIGTERM no grandchild is left", ["setsid", "fast"], async (project) => {
  await using p = project({ family: FAMILY, "scripts.yaml": "scripts: { a: ./family; echo next }" });
  const running = p.start("a");
  await running.until("ready");
  assert.equal(survivors(p).length, 4);
  assert.equal((await running.kill("SIGTERM")).code, 143);
  assert.deepEqual(survivors(p), []);
});

test(
  "a pll failure ends the others' whole trees, with SIGKILL for what ignores SIGTERM",
  ["setsid", "slow"],
  async () => {
    await using p = project({
      family: FAMILY,
      "scripts.yaml": `
      scripts:
        inner: ./family
        a:
          pll:
            - vr inner
            - [trap 'echo polite; exit' TERM; echo set; sleep 1000 & wait, echo next]
            - trap '' TERM; echo $$ > deaf; echo deaf; exec sleep 1000
            - read _ < gate; exit 5`,
    });
    const fail = await p.gate("gate");
    const running = p.start("a");
    await running.untilAll("ready", "set", "deaf");
    await fail();
    const { code, stdout } = await running.done;
    assert.deepEqual([code, lines(stdout).sort()], [5, ["deaf", "polite", "ready", "set"]]);
    assert.deepEqual([survivors(p), isAlive(p.read("deaf"))], [[], false]);
  },
);

testEveryWay(
  "a process outside the group gets the group's signal, but not before its parent program has ended",
  [
    "python3",
    "setsid",
  ],
  async (project) => {
    await using p = project({
      "parent.py": `
      import signal, subprocess
      signal.signal(signal.SIGTERM, lambda *_: None)
      child = subprocess.Popen(["sleep", "1000"], start_new_session=True)
      print("ready", child.pid, flush=True)
      open("gate").read()`,
      "scripts.yaml":
        `scripts: { a: "trap wait TERM; setsid sh -c 'echo loose $$; exec sleep 1000' & python3 parent.py" }`,
    });
    const open = await p.gate("gate");
    const running = p.start("a");
    await running.untilAll(/loose \d+\n/, /ready \d+\n/);
    const [loose, kept] = [/loose (\d+)/, /ready (\d+)/].map((pattern) => pattern.exec(running.all)[1]);
    running.killGroup("SIGTERM");
    await eventually(() => !isAlive(loose));
    assert.ok(isAlive(kept));
    await open();
    await running.done;
    assert.ok(!isAlive(kept));
  },
);
