// Ways to run vr and see which scripts it executed.

import { lines, project, succeeded } from "./harness.ts";

export const quietly = (text) => ["--no-prefix", "-j", "1", ...text.split(" ")];

/** The scripts that a run executed: each notes its name in `$LOG`. */
export async function executed(p, args, options = {}) {
  const env = { LOG: `${p.base}/log`, ...options.env };
  succeeded(await p.vr(args, { ...options, env }));
  return p.takeLines(env.LOG).join(" ");
}

export const BUILD = {
  "src/a.txt": "a",
  ".env": "SECRET=hunter2",
  "scripts.yaml": `
    scripts:
      build:
        inputs: [src, "!src/**/*.md"]
        outputs: [out/all.txt]
        envFile: .env
        envInputs: [FLAVOUR_*]
        cmd: echo build >> $LOG; cat src/*.txt | tr -d ' ' > out/all.txt; true $NAMED $((COUNT + 1))
      pack: { deps: [build], outputs: [pack.txt], cmd: echo pack >> $LOG; cp out/all.txt pack.txt }
      start: { deps: [build], cmd: echo start >> $LOG }`,
};

/** Writes files, runs vr, and returns its messages and the names that the commands wrote to `../log`. */
export async function run(p, args, files = {}, options = {}) {
  p.write({ ...files, "../log": "" });
  const { stderr } = succeeded(await p.vr(args, options));
  return { stderr, ran: lines(p.read("../log")).join(" ") };
}

export const cached = (script, files = {}) =>
  project({
    ...files,
    "scripts.json": { cache: true, scripts: { a: { ...script, cmd: `echo a >> ../log; ${script.cmd}` } } },
  });

export async function inSecondCheckout(p, sources, args = "a") {
  await p.sh(`rm -rf ../second; mkdir ../second; cp -R scripts.* ${sources} ../second`);
  return await run(p, args, {}, { cwd: "../second" });
}
