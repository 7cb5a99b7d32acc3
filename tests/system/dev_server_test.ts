// One `vr -w dev` in a real terminal, with the real vite, esbuild, Tailwind and a Deno server.

import { assert, eventually, freePort, isAlive, lines, project, test } from "../support/harness.ts";
import { npm, npmEnvironment } from "../support/installing.ts";
import { typeInShell } from "../support/tmux.ts";

const PACKAGES = ["vite@8.4.4", "esbuild@0.28.2", "tailwindcss@4.3.5", "@tailwindcss/cli@4.3.5"];

test("real watchers stay up, keep their colours and keys, and leave nothing behind", [
  "npm",
  "node",
  "tmux",
  "bash",
], async () => {
  const [webPort, apiPort] = [freePort(), freePort()];
  const serve = (word) =>
    `Deno.serve({ port: ${apiPort}, hostname: "127.0.0.1" }, () => new Response("${word}"));\nconsole.log("port", ${apiPort});\n`;
  await using p = project({
    "package.json": { type: "module" },
    ".gitignore": "node_modules\nout\n",
    "index.html": '<p class="underline">Hello</p>',
    "src/worker.js": 'console.log("one");',
    "src/style.css": '@import "tailwindcss" source(none);\n@source "../index.html";',
    "api/main.ts": serve("one"),
    "scripts.yaml": `
      scripts:
        prepare: { inputs: [], cmd: echo prepared }
        web:
          deps: [prepare]
          cmd: vite --port ${webPort} --strictPort --host 127.0.0.1
          interactive: true
          service: { ready: { port: ${webPort} } }
        js:
          cmd: esbuild src/worker.js --bundle --outdir=out --watch
          service: { ready: { line: build finished } }
        css:
          cmd: tailwindcss -i src/style.css -o out/style.css --watch
          service: { ready: { line: Done in } }
        api:
          cmd: api/main.ts
          allow: [net]
          inputs: auto
          service: { ready: { port: ${apiPort} } }
        dev: { deps: [web, js, css, api] }`,
  });
  await npm(p, ["install", "--ignore-scripts", ...PACKAGES]);
  const line = `PATH=$PATH:${npmEnvironment(p).PATH} MARK=${p.base} vr -w dev`;
  p.write({ "../session": `stty -g > ../before; trap : INT; ${line}; echo code $?; stty -g > ../after` });
  await using terminal = await typeInShell(p, "sh ../session", { rows: 80, env: { NO_COLOR: undefined } });
  const listProcesses = async () =>
    lines(await p.sh('grep -ls "MARK=$BASE" /proc/[0-9]*/environ | cut -d/ -f3', { env: { BASE: p.base } }));
  const get = async (port) => await (await fetch(`http://127.0.0.1:${port}/`)).text();

  await terminal.shows(/watching for changes$/m);
  const coloured = await terminal.screen("-e");
  for (
    const [label, word] of [["web", "VITE"], ["js", "build finished"], ["css", "tailwindcss"], [
      "api",
      apiPort,
    ]]
  ) {
    assert.match(coloured, new RegExp(`\\[${label}\\]\\S* .*\\x1b\\[[\\d;]+m.*${word}`), label);
  }
  const before = await listProcesses();

  await terminal.type("h\n");
  await terminal.shows(/\[web\] +press r \+ enter to restart/);

  p.write({ "src/worker.js": 'console.log("two");', "index.html": '<p class="italic">Hello</p>' });
  await eventually(() =>
    p.read("out/worker.js").includes("two") && p.read("out/style.css").includes("italic")
  );
  assert.match(await get(webPort), /italic/);
  assert.deepEqual(before.filter((pid) => !isAlive(pid)), []);

  p.write({ "api/main.ts": serve("two") });
  await terminal.shows(/restarting api\n[^]*watching for changes/);
  assert.equal(await get(apiPort), "two");
  const screen = await terminal.screen("-S", "-");
  assert.deepEqual(screen.match(/restarting \w+|\w+ has ended/g), ["restarting api"]);

  await terminal.press("C-c");
  await terminal.shows(/code 130\nEND/);
  assert.deepEqual([await listProcesses(), p.read("../after")], [[], p.read("../before")]);
});
