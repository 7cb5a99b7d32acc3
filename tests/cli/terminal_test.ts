// Commands that share a real terminal: their colours, their progress bars, their prompts, and the keys.

import { assert, eventually, isAlive, lines, project, test } from "../support/harness.ts";
import { typeInShell } from "../support/tmux.ts";

/** `other` runs beside `main` until the test lets it end. */
async function beside(main, files = {}) {
  const scripts = {
    main,
    other: "echo $$ > other.pid; echo other is here; read _ < other.gate; echo other ends",
  };
  const p = project({
    "scripts.json": { scripts: { ...scripts, both: { deps: ["other", "main"] } } },
    ...files,
  });
  return Object.assign(p, { endOther: await p.gate("other.gate"), go: await p.gate("go") });
}

const RUN_BOTH = "vr -j 3 both";
const terminalTest = (name, body, needs = []) => test(name, ["tmux", "bash", ...needs], body);

terminalTest("commands that run at once keep their colours, and a file gets none", async () => {
  await using p = await beside(
    "ls --color=auto -d home; ls --color=auto -d home > list; printf '\\033[31mred\\nstill red\\033[0m\\n' >&2",
    { "home/file": "" },
  );
  await using terminal = await typeInShell(p, RUN_BOTH);
  await terminal.shows(/still red/);
  const screen = await terminal.screen("-e");
  assert.match(screen, /^\[main\] (?:\x1b\[\d+m)*\x1b\[34mhome/m);
  assert.match(screen, /\[main\] \x1b\[31mstill red/);
  assert.equal(p.read("list"), "home\n");
});

terminalTest("a progress bar shows in the script's row, and only its last state stays", async () => {
  await using p = await beside(
    "printf 'loading 10%%\\rloading 55%%'; read _ < go; printf '\\r\\033[Kloaded\\n'",
  );
  await using terminal = await typeInShell(p, RUN_BOTH);
  await terminal.shows(/^. main +[\d.]+s loading 55%$/m);
  await p.go();
  await p.endOther();
  await terminal.shows(/END 0/);
  assert.deepEqual((await terminal.screen()).match(/.*load.*/g), ["[main] loaded"]);
});

const CLEARS = {
  "clear": "clear",
  "a reset": "printf '\\033c'",
  "the alternate screen": "printf '\\033[?1049h'",
  "moving up": "printf '\\033[9A\\033[J'",
  "empty lines": "yes '' | head -n 100",
};

for (const [name, clear] of Object.entries(CLEARS)) {
  terminalTest(`a script cannot remove another's output by ${name}`, async () => {
    await using p = await beside(`read _ < go; ${clear}; echo cleared`);
    await using terminal = await typeInShell(p, RUN_BOTH);
    await terminal.shows(/other is here/);
    await p.go();
    await terminal.shows(/\[other\] other is here\n[^]*\[main\] cleared/);
  });
}

terminalTest("an unfinished line is shown after a pause, and a pager does not wait", async () => {
  await using p = await beside({
    env: { "ODD-NAME": "kept" },
    cmd: "echo $PAGER $GIT_PAGER $(env | grep ^ODD); printf 'Continue? '; read _ < go",
  });
  await using terminal = await typeInShell(p, `VR_SHELL=bash ${RUN_BOTH}`);
  await terminal.shows(/^\[main\] cat cat ODD-NAME=kept\n[^]*^\[main\] Continue\?$/m);
});

terminalTest("a prompt on /dev/tty survives the display and other output", async () => {
  await using p = await beside(
    "read _ < go; printf 'Password: ' > /dev/tty; read word < /dev/tty; echo got $word",
  );
  await using terminal = await typeInShell(p, RUN_BOTH);
  await terminal.shows(/0\/2 done/);
  await p.go();
  const [, time] = await terminal.shows(/^Password:\n[^]*0\/2 done, (\S+)/m);
  await terminal.shows(new RegExp(`^Password:\\n[^]*0/2 done, (?!${time})`, "m"));
  await p.endOther();
  await terminal.shows(/^Password:\n\[other\] other ends$/m);
  await terminal.type("secret\n");
  await terminal.shows(/\[main\] got secret\n[^]*END 0/);
  assert.doesNotMatch(await terminal.screen(), /done,/);
});

terminalTest("a REPL gets two Ctrl-Cs, while another script goes on and its output waits", async () => {
  await using p = await beside({ interactive: true, cmd: "python3 -q" });
  await using terminal = await typeInShell(p, RUN_BOTH);
  await terminal.shows(/>>>$/);
  await terminal.type("answer = 42\n");
  await terminal.shows(/42\n>>>$/);
  for (const count of [1, 2]) {
    // Python misses a signal that comes just before it waits for a key, so it is interrupted in a loop of its own.
    await terminal.type(`exec("print('loop', ${count})\\nwhile True: pass")\n`);
    await terminal.shows(new RegExp(`^loop ${count}$`, "m"));
    await terminal.press("C-c");
    await terminal.shows(new RegExp(`(?:KeyboardInterrupt[^]*){${count}}>>>$`));
  }
  await p.endOther();
  await eventually(() => !isAlive(p.read("other.pid")));
  await terminal.type("print(answer + 1)\n");
  await terminal.shows(/^43\n>>>$/m);
  assert.doesNotMatch(await terminal.screen(), /other ends/);
  await terminal.press("C-d");
  await terminal.shows(/\[other\] other ends\n[^]*2 ran.*\nEND 0/);
}, ["python3"]);

terminalTest("a Ctrl-C that ends an interactive command ends the run", async () => {
  await using p = await beside({ interactive: true, cmd: "sh -c 'echo waiting; exec cat'; echo next" });
  await using terminal = await typeInShell(p, RUN_BOTH);
  await terminal.shows(/^waiting$/m);
  await eventually(() => p.has("other.pid") && p.read("other.pid"));
  await terminal.press("C-c");
  // vr dies of the signal, so the shell gives up the rest of its line.
  await terminal.shows(/\n\$$/);
  await terminal.type("echo END $?\n");
  await terminal.shows(/END 130/);
  assert.doesNotMatch(await terminal.screen(), /next/);
  assert.ok(!isAlive(p.read("other.pid")));
});

terminalTest("a failure beside an interactive command lets it end, and starts nothing more", async () => {
  await using p = project(`
    scripts:
      edit: { interactive: true, cmd: ["echo > go; read word; echo saved $word", echo next], defer: echo cleaned }
      fails: { cmd: read _ < go; exit 4, defer: touch failed }
      both: { deps: [edit, fails] }`);
  await p.gate("go");
  await using terminal = await typeInShell(p, RUN_BOTH);
  await eventually(() => p.has("failed"));
  await terminal.type("text\n");
  await terminal.shows(/saved text\ncleaned\n[^]*END 4/);
});

terminalTest("interactive scripts take turns", async () => {
  const ask = (name) => ({ interactive: true, cmd: `printf '${name}? '; read word; echo ${name}=$word` });
  await using p = project({
    "scripts.json": { scripts: { a: ask("a"), b: ask("b"), both: { deps: ["a", "b"] } } },
  });
  await using terminal = await typeInShell(p, RUN_BOTH);
  for (const name of ["a", "b"]) {
    await terminal.shows(new RegExp(`${name}\\?$`));
    await terminal.type(`${name}${name}\n`);
  }
  await terminal.shows(/a=aa\n[^]*b=bb\n[^]*END 0/);
});

test("two scripts that would wait for each other's keyboard are refused", async () => {
  await using p = project(`
    scripts:
      login: { interactive: true, cmd: echo login }
      dev: { interactive: true, service: true, cmd: echo dev }
      after-login: { interactive: true, service: true, deps: [login], cmd: cat }
      needs-login: { deps: [login], cmd: echo }
      outer: { interactive: true, cmd: [{ script: needs-login }] }`);
  for (const names of ["dev login", "dev after-login", "outer"]) {
    assert.match(await p.refusal(`--many ${names}`), /both need the keyboard/, names);
  }
  await p.out("--dry-run after-login");
  await p.out("--check");
});

terminalTest("Ctrl-Z takes the display down, and fg brings it back", async () => {
  await using p = await beside("read _ < go");
  await using terminal = await typeInShell(p, RUN_BOTH);
  await terminal.shows(/0\/2 done/);
  await terminal.press("C-z");
  await terminal.shows(/Stopped +vr -j 3 both\n[^]*\$$/);
  assert.doesNotMatch(await terminal.screen(), /done,| main /);
  await terminal.type("fg; echo AGAIN $?\n");
  await terminal.shows(/0\/2 done/);
  await p.go();
  await p.endOther();
  await terminal.shows(/AGAIN 0/);
  assert.doesNotMatch(await terminal.screen(), /done,/);
});

terminalTest("a resize redraws the display, and reaches the commands", async () => {
  await using p = await beside("exec deno run size.ts", {
    "size.ts": `const show = () => console.log("columns", Deno.consoleSize().columns);
      Deno.addSignalListener("SIGWINCH", show); show(); setInterval(() => {}, 1000);`,
  });
  await using terminal = await typeInShell(p, RUN_BOTH, { columns: 80 });
  await terminal.shows(/columns 73\n[^]*─{24} 0\/2 done/);
  await terminal.resize(30, 20);
  await terminal.shows(/columns 23\n[^]*^─{4,16} 0\/2 done/m);
  const screen = await terminal.screen("-S", "-");
  assert.deepEqual([screen.match(/done,/g).length, screen.match(/^. other /gm).length], [1, 1]);
});

for (
  const [name, cmd] of Object.entries({ "stdin": "stty raw -echo", "/dev/tty": "stty -echo < /dev/tty" })
) {
  terminalTest(
    `the terminal's mode is restored after vr stops a command that set it through ${name}`,
    async () => {
      const a = `${cmd}; echo > go; sleep 1000`;
      await using p = project({
        "scripts.json": {
          scripts: {
            a,
            fails: "read _ < go; false",
            stdin: { pll: [a, { script: "fails" }] },
            "/dev/tty": { deps: ["a", "fails"] },
          },
        },
      });
      await p.gate("go");
      await using terminal = await typeInShell(
        p,
        `sh -c 'stty -g > before; vr -j 2 ${name}; stty -g > after'`,
      );
      await terminal.shows(/END 0/);
      assert.equal(p.read("after"), p.read("before"));
    },
  );
}

terminalTest("the terminal's mode is restored after a timeout", async () => {
  await using p = project(
    "scripts: { a: { cmd: 'stty raw -echo; touch set; echo > ../timeout; sleep 1000', timeout: 1h } }",
  );
  await p.holdTimeouts();
  await using terminal = await typeInShell(p, "sh -c 'stty -g > before; vr a; stty -g > after'");
  await terminal.shows(/END 0/);
  assert.deepEqual([p.read("after"), p.has("set")], [p.read("before"), true]);
});

terminalTest("scripts that wait for a job slot are named, with a hint", async () => {
  await using p = project(
    "scripts: { a: sleep 1000, b: sleep 1000, c: sleep 1000, dev: { deps: [a, b, c] } }",
  );
  await using terminal = await typeInShell(p, "vr -j 2 dev");
  await terminal.shows(/waiting for a job slot: c\n.*`service: true`/);
  await terminal.press("C-c");
}, ["slow"]);

const ECHO_KEYS = "test -t 0 && test -t 1 && echo has the terminal; while read line; do echo got $line; done";

terminalTest("a service that is the last thing running gets the terminal", async () => {
  await using p = project({
    "scripts.json": {
      scripts: {
        build: "true",
        dev: { deps: ["build"], service: { ready: { line: "has" } }, cmd: ECHO_KEYS },
      },
    },
  });
  await using terminal = await typeInShell(p, "vr dev");
  await terminal.shows(/^has the terminal\n[^]*ready/m);
  await terminal.type("q\n");
  await terminal.shows(/^got q$/m);
  await terminal.press("C-d");
  await terminal.shows(/dev has ended, with exit code 0\n[^]*END 0/);
});

terminalTest(
  "an interactive service gets the keyboard, and the lines of others are still shown",
  async () => {
    await using p = await beside({ interactive: true, service: true, cmd: ECHO_KEYS });
    await using terminal = await typeInShell(p, RUN_BOTH);
    await terminal.shows(/\[main\] has the terminal/);
    await p.endOther();
    await terminal.shows(/\[other\] other ends/);
    await terminal.type("r\n");
    await terminal.shows(/\[main\] got r/);
    await terminal.press("C-c");
    await terminal.shows(/2 ran/);
  },
);

terminalTest("under --watch, r runs again and q quits", async () => {
  await using p = project(`
    scripts:
      build: { inputs: [], cmd: echo built }
      a: { service: true, inputs: [], cmd: echo $$ > pid; echo a started; cat }
      b: { service: true, inputs: [], deps: [build], cmd: cat }
      dev: { deps: [a, b] }`);
  await using terminal = await typeInShell(
    p,
    "sh -c 'stty -g > before; vr -w dev; echo code $?; stty -g > after'",
  );
  await terminal.shows(/r runs again, q quits/);
  await terminal.press("r");
  await terminal.shows(/q quits\n(?=[^]*built)(?=[^]*restarting a)(?=[^]*a started)[^]*q quits/);
  await terminal.press("q");
  await terminal.shows(/code 0\nEND/);
  assert.deepEqual([p.read("after"), isAlive(p.read("pid"))], [p.read("before"), false]);
});

terminalTest("under --watch, the keys are a service's until it ends", async () => {
  await using p = project({
    "scripts.json": { scripts: { dev: { service: true, inputs: [], cmd: ECHO_KEYS } } },
  });
  await using terminal = await typeInShell(p, "vr -w dev");
  await terminal.shows(/watching for changes$/m);
  await terminal.type("q\n");
  await terminal.shows(/^got q$/m);
  await terminal.press("C-d");
  await terminal.shows(/dev has ended/);
  await terminal.press("q");
  await terminal.shows(/END 0/);
});

terminalTest("the end of the screen shows why a script failed, after 200 lines of others", async () => {
  await using p = project(`
    scripts:
      broken: echo 'the reason' >&2; exit 3
      noisy: { after: [broken], cmd: seq 200 }
      ci: { deps: [broken, noisy] }`);
  await using terminal = await typeInShell(p, "vr --keep-going ci", { rows: 12 });
  await terminal.shows(/broken failed with exit code 3\n.*\n +its last output:\n +\| the reason\n[^]*END 3/);
});

terminalTest("a background process outlives vr, and its output still reaches the terminal", async () => {
  await using p = await beside("(read _ < go; echo late; touch alive) &");
  await using terminal = await typeInShell(p, RUN_BOTH);
  await p.endOther();
  await terminal.shows(/END 0/);
  await p.go();
  await terminal.shows(/late/);
  await eventually(() => p.has("alive"));
});

terminalTest("the cache keeps the streams apart, and no colours that a terminal caused", async () => {
  await using p = await beside({ inputs: [], cache: true, cmd: "ls --color=auto -d home; echo note >&2" }, {
    "home/file": "",
  });
  await using terminal = await typeInShell(p, "vr main");
  await terminal.shows(/END 0/);
  assert.match(await terminal.screen("-e"), /\x1b\[34mhome/);
  await p.out("--reset");
  const { stdout, stderr } = await p.vr("main");
  assert.deepEqual([stdout, lines(stderr)], ["home\n", ["note", "vr: main was restored from the cache"]]);
});

terminalTest("without pseudo-terminals, pipes serve", async () => {
  await using p = await beside("test -t 1 || echo a pipe");
  await using terminal = await typeInShell(
    p,
    `unshare -rm sh -c 'mount --bind /dev/null /dev/ptmx && ${RUN_BOTH}'`,
  );
  await p.endOther();
  await terminal.shows(/\[main\] a pipe\n[^]*END 0/);
}, ["unshare"]);
