// vr beside other runners on the same work, and beside itself on ten times as much.

import { captureOutput } from "../src/base/program.ts";
import {
  compare,
  type Contender,
  expect,
  logged,
  peakMemory,
  project,
  race,
  runOnce,
  table,
  type Tools,
} from "./bench.ts";

const LOG = "echo >> ../log";
const PACKAGE = { name: "bench", version: "1.0.0", packageManager: "npm@10.0.0" };
const LOCK = { name: "bench", lockfileVersion: 3, packages: {} };

/** A no-op leaves no trace, so each tool first runs the same project with a command that does. */
function checked(contenders: (command: string) => Contender[], commands: number): Contender[] {
  for (const contender of contenders(LOG)) {
    const before = logged(contender.cwd);
    runOnce(contender);
    expect(logged(contender.cwd) - before, commands, `commands run by ${contender.name}`);
  }
  return contenders("true");
}

export function noop({ vr, deno, just }: Tools): void {
  const contenders = (command: string): Contender[] => {
    const [plain, hooked] = ["", "  lint: { gitHook: pre-commit, cmd: deno lint }\n"].map((more) => {
      const cwd = project({ "scripts.yaml": `scripts:\n  noop: "${command}"\n${more}` });
      captureOutput(["git", "init", "--quiet"], { cwd });
      return cwd;
    }) as [string, string];
    const floor = project({
      "floor.js": `await new Deno.Command("sh", { args: ["-c", "${command}"] }).spawn().status;`,
    });
    const cwd = project({
      "deno.json": { tasks: { noop: `sh -c '${command}'` } },
      justfile: `noop:\n  @${command}\n`,
      "package.json": { ...PACKAGE, scripts: { noop: command } },
    });
    return [
      { name: "vr", argv: [vr, "noop"], cwd: plain },
      { name: "vr, with a git hook installed", argv: [vr, "noop"], cwd: hooked },
      {
        name: "a Deno program that only spawns `sh -c true`",
        argv: [deno, "run", "-A", "floor.js"],
        cwd: floor,
      },
      { name: "`deno task`", argv: [deno, "task", "noop"], cwd },
      { name: "just", argv: [just, "noop"], cwd },
      { name: "`npm run`", argv: ["npm", "run", "noop"], cwd },
    ];
  };
  compare("One no-op script", checked(contenders, 1), 100);
}

function withSources(count: number, files: Record<string, string | object>): string {
  const sources = Array.from(
    { length: count },
    (_, i) => [`src/${Math.floor(i / 100)}/${i}.ts`, `export const n = ${i};\n`.repeat(40)],
  );
  return project({ ...Object.fromEntries(sources), ...files });
}

function vrOverFiles(vr: string, count: number): Contender {
  const scripts = `scripts:\n  build: { inputs: ["src/**/*.ts"], cmd: "${LOG}" }\n`;
  return { name: "vr", argv: [vr, "build"], cwd: withSources(count, { "scripts.yaml": scripts }) };
}

/** Checks that what was timed was a skip, and that an edit is noticed. */
function checkSkipping(contenders: Contender[]): void {
  for (const contender of contenders) {
    expect(logged(contender.cwd), 1, `runs by ${contender.name} while nothing changed`);
    Deno.writeTextFileSync(`${contender.cwd}/src/7/777.ts`, "edited");
    runOnce(contender);
    expect(logged(contender.cwd), 2, `runs by ${contender.name} after an edit`);
  }
}

export function fresh({ vr, deno, turbo }: Tools): void {
  const files = ["src/**/*.ts"];
  const forTurbo = withSources(10_000, {
    "package.json": { ...PACKAGE, scripts: { build: LOG } },
    "package-lock.json": LOCK,
    "turbo.json": { tasks: { build: { inputs: files } } },
    ".gitignore": ".turbo\n",
  });
  // turbo is quickest where git has the hashes.
  captureOutput([
    "sh",
    "-c",
    "git init -q && git add . && git -c user.name=vr -c user.email=vr@example.com -c gc.auto=0 commit -qm files",
  ], { cwd: forTurbo });
  const wireit = {
    ...PACKAGE,
    scripts: { build: "wireit" },
    wireit: { build: { command: LOG, files, output: [] } },
  };
  const contenders = [
    vrOverFiles(vr, 10_000),
    {
      name: "`deno task`",
      argv: [deno, "task", "build"],
      cwd: withSources(10_000, { "deno.json": { tasks: { build: { command: LOG, files } } } }),
    },
    { name: "turbo", argv: [turbo, "run", "build"], cwd: forTurbo },
    { name: "wireit", argv: ["npm", "run", "build"], cwd: withSources(10_000, { "package.json": wireit }) },
  ];
  compare("A fresh script over 10,000 input files", contenders, 15);
  checkSkipping(contenders);
}

/** Each script depends on up to five others. */
function treeOf(size: number): [string, string[]][] {
  return Array.from(
    { length: size },
    (_, i) => [`s${i}`, [1, 2, 3, 4, 5].map((n) => 5 * i + n).filter((n) => n < size).map((n) => `s${n}`)],
  );
}

function vrOverTree(vr: string, size: number, command: string): Contender {
  const scripts = treeOf(size).map(([name, deps]) => `  ${name}: { cmd: "${command}", deps: [${deps}] }\n`);
  return { name: "vr", argv: [vr, "s0"], cwd: project({ "scripts.yaml": `scripts:\n${scripts.join("")}` }) };
}

export function tree({ vr, deno, just }: Tools): void {
  const contenders = (command: string): Contender[] => {
    const scripts = treeOf(500);
    const cwd = project({
      "deno.json": {
        tasks: Object.fromEntries(
          scripts.map(([name, dependencies]) => [name, { command: `sh -c '${command}'`, dependencies }]),
        ),
      },
      justfile: scripts.map(([name, deps]) => `${name}: ${deps.join(" ")}\n  @${command}\n`).join(""),
    });
    return [vrOverTree(vr, 500, command), { name: "`deno task`", argv: [deno, "task", "s0"], cwd }, {
      name: "just",
      argv: [just, "s0"],
      cwd,
    }];
  };
  compare("A tree of 500 scripts, each `sh -c true`", checked(contenders, 500), 15);
}

export function scale({ vr }: Tools): void {
  const chain = (size: number): Contender => {
    const scripts = Array.from(
      { length: size },
      (_, i) => `  s${i}: { cmd: "true", deps: [${i + 1 < size ? `s${i + 1}` : ""}] }\n`,
    );
    return {
      name: "vr",
      argv: [vr, "--dry-run", "s0"],
      cwd: project({ "scripts.yaml": `scripts:\n${scripts.join("")}` }),
    };
  };
  const overFiles = [10_000, 100_000].map((count) => vrOverFiles(vr, count));
  const pairs = {
    "Fresh over 10,000 and 100,000 files": overFiles,
    "A tree of 500 and 5,000 scripts": [500, 5000].flatMap((size) =>
      checked((command) => [vrOverTree(vr, size, command)], size)
    ),
    "Planning a chain of 2,000 and 20,000": [2000, 20_000].map(chain),
  };
  const rows = Object.entries(pairs).map(([name, pair]) => {
    const [small = 0, large = 0] = race(pair, 5);
    return [name, small.toFixed(0), large.toFixed(0), (large / small).toFixed(1), peakMemory(pair[1]!)];
  });
  checkSkipping(overFiles);
  table("Ten times the work (median of 5)", ["Work", "ms", "ms, ten times", "Ratio", "Peak MiB"], rows);
}
