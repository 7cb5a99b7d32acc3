// One project through a day, in real terminals, with the real vite.

import { assert, freePort, lines, project, test } from "../support/harness.ts";
import { npm, npmEnvironment } from "../support/installing.ts";
import { openTerminal } from "../support/tmux.ts";

const SHELLS = {
  bash: { argv: ["bash", "--norc"], prompt: "PS1='> '", code: "$?" },
  zsh: { argv: ["zsh", "-f"], prompt: "PS1='> '", code: "$?" },
  fish: {
    argv: ["fish", "--no-config"],
    prompt: "function fish_prompt; echo '> '; end; set fish_autosuggestion_enabled 0",
    code: "$status",
  },
};

const scriptFile = (port) => `
  envFile: .env
  scripts:
    words: { inputs: [words.txt], outputs: [src/words.js], cmd: node words.js }
    dev:
      deps: [words]
      cmd: vite --port {{ env.PORT }} --strictPort --host 127.0.0.1 --clearScreen false
      service: { ready: { port: "{{ env.PORT }}" }, reuse: true }
    test: { deps: [dev], cmd: node check.js ${port} }
    build: { deps: [words], outputs: [dist], cache: true, cmd: vite build }
    slow: cat ../gate
    ship: { deps: [build, slow], cmd: echo shipped }`;

/** Opens a shell. `run` types a line on a clear screen, and returns the lines that it has printed. */
async function openShell(p, name, socket) {
  const { argv, prompt, code } = SHELLS[name];
  const env = {
    PATH: `${p.path("../bin")}:${npmEnvironment(p).PATH}`,
    SHELL: (await p.sh(`command -v ${name}`)).trim(),
    NO_COLOR: undefined,
  };
  const terminal = await openTerminal(p, argv, { env, socket, rows: 50, columns: 120 });
  await terminal.type(`${prompt}; clear; echo set''up\n`);
  await terminal.shows(/setup\n>$/);
  const start = async (line) => {
    await terminal.press("C-l");
    await terminal.shows(/^>$/);
    await terminal.type(`${line}\n`);
  };
  const run = async (line) => {
    await start(`${line}; echo code ${code}`);
    const [, printed] = await terminal.shows(/^> vr .*\n([^]*code \d+)\n>$/);
    return lines(printed.replace(/\d[\d.]*m?s\b/g, "TIME"));
  };
  return Object.assign(terminal, { start, run });
}

for (const name of Object.keys(SHELLS)) {
  test(`a working day under ${name}`, [name, "tmux", "npm", "node", "linux"], async (context) => {
    const port = freePort();
    await using p = project({
      "package.json": { type: "module" },
      ".gitignore": "node_modules\ndist\nsrc/words.js\n",
      ".env": `PORT=${port}`,
      "index.html": '<script type="module" src="/src/words.js"></script>',
      "words.txt": "morning",
      "words.js": `import fs from "node:fs";
        fs.writeFileSync("src/words.js", \`document.title = "\${fs.readFileSync("words.txt")}";\`);`,
      "check.js":
        `const text = await (await fetch(\`http://127.0.0.1:\${process.argv[2]}/src/words.js\`)).text();
        console.log(text.match(/title = "(\\w+)"/)[1]);
        process.exitCode = text.includes("broken") ? 3 : 0;`,
      "scripts.yaml": scriptFile(port),
    });
    await npm(p, ["install", "--ignore-scripts", "vite@8.4.4"]);
    const open = await p.gate("../gate");
    await using left = await openShell(p, name, "../left");
    await using right = await openShell(p, name, "../right");
    const reused = `● dev reused: port ${port} already answers`;

    await context.step("tests use the dev server of the other terminal", async () => {
      await left.start("vr -w dev");
      await left.shows(/dev ready in[^]*watching for changes/);
      assert.deepEqual(await right.run("vr test"), [
        "✓ words fresh",
        reused,
        "▸ test",
        "morning",
        "✓ test TIME",
        "vr: 1 ran, 1 fresh, 0 restored, 0 failed, 1 reused in TIME",
        "code 0",
      ]);
    });

    await context.step("an edit starts a run, and then a test fails", async () => {
      p.write({ "words.txt": "broken" });
      await left.shows(
        /─ \d\d:\d\d:\d\d ─+\nvr: changed: words.txt\n[^]*dev ready in[^]*watching for changes/,
      );
      assert.doesNotMatch(await left.screen(), /queued|changed: .*words.js/);
      assert.deepEqual((await right.run("vr test")).slice(3), [
        "broken",
        "✗ test failed after TIME",
        "vr: test failed with exit code 3",
        `  $ node check.js ${port}`,
        "vr: 0 ran, 1 fresh, 0 restored, 1 failed, 1 reused in TIME",
        "code 3",
      ]);
      await left.press("C-c");
      await left.shows(/>$/);
    });

    await context.step("a restored build shows what the build showed", async () => {
      const built = await right.run("vr build");
      p.remove("dist");
      const restored = await right.run("vr build");
      assert.match(built.join("\n"), /modules transformed[^]*built in/);
      assert.deepEqual(restored.slice(0, -3), built.slice(0, -3).filter((line) => line !== "▸ build"));
      assert.equal(restored.at(-3), "✓ build restored");
      assert.match(await right.screen("-e"), /\x1b\[3\dm.*built in/);
      await right.run("vr --logs all build > ../log");
      assert.match(p.read("../log"), /^[^\x1b\r]*built in[^\x1b\r]*$/);
    });

    await context.step("Ctrl-C ends a graph", async () => {
      await right.start("vr -j 2 ship");
      await right.shows(/build fresh[^]* slow +\d/);
      await right.press("C-c");
      await right.shows(/vr: stopped: slow\nvr: not run: ship\nvr: interrupted after \S+: 2 fresh\n+>$/);
    });

    await context.step("a slow graph names its longest chain", async () => {
      const printed = right.run("vr -j 2 ship");
      await right.shows(/ slow +1\d\.\ds/);
      await open();
      assert.deepEqual((await printed).slice(-3), [
        "vr: longest chain: slow TIME -> ship TIME",
        "vr: 2 ran, 2 fresh, 0 restored, 0 failed in TIME",
        "code 0",
      ]);
    });
  });
}
