// These workloads compare vr with other runners on the same work, and with itself on ten times as much work.

import { removeQuietly } from "../src/base/files.ts";
import { captureOutput } from "../src/base/program.ts";
import {
  type BenchCase,
  compare,
  countLogLines,
  createProject,
  ENV,
  expect,
  measureMedians,
  measurePeakMemory,
  printTable,
  REPO,
  runOnce,
  SCRATCH,
  type Tools,
  waitUntilSettled,
} from "./bench.ts";

const LOG = "echo >> ../log";
const PACKAGE = { name: "bench", version: "1.0.0", packageManager: "npm@10.0.0" };
const LOCK = { name: "bench", lockfileVersion: 3, packages: {} };

/**
 * Returns the cases with a no-op as their command. Nothing shows whether a no-op has run, so each tool first runs the
 * same project with a command that writes to a log, and the number of lines is checked.
 */
function verifyCases(cases: (command: string) => BenchCase[], commands: number): BenchCase[] {
  for (const benchCase of cases(LOG)) {
    const before = countLogLines(benchCase.cwd);
    runOnce(benchCase);
    expect(countLogLines(benchCase.cwd) - before, commands, `commands run by ${benchCase.name}`);
  }
  return cases("true");
}

export function noop({ vr, deno, just }: Tools): void {
  const denoRoot = `${SCRATCH}/deno`;
  captureOutput([deno, "run", "-A", "cli.ts", "install"], {
    cwd: REPO,
    env: { DENO_INSTALL_ROOT: denoRoot },
  });
  const cases = (command: string): BenchCase[] => {
    const [plain, first, hooked] = ["", "", "  lint: { gitHook: pre-commit, cmd: deno lint }\n"].map(
      (more) => {
        const cwd = createProject({ "scripts.yaml": `scripts:\n  noop: "${command}"\n${more}` });
        captureOutput(["git", "init", "--quiet"], { cwd });
        return cwd;
      },
    ) as [string, string, string];
    const forgetLaunch = () =>
      removeQuietly(`${ENV.XDG_CACHE_HOME}/vr/launches/2${`${first} noop/`.replaceAll("/", "%")}`);
    const baseline = createProject({
      "floor.js": `await new Deno.Command("sh", { args: ["-c", "${command}"] }).spawn().status;`,
    });
    const cwd = createProject({
      "deno.json": { tasks: { noop: `sh -c '${command}'` } },
      justfile: `noop:\n  @${command}\n`,
      "package.json": { ...PACKAGE, scripts: { noop: command } },
    });
    return [
      { name: "vr", argv: [vr, "noop"], cwd: plain },
      { name: "vr, with a git hook installed", argv: [vr, "noop"], cwd: hooked },
      {
        name: "vr, the first run, which saves the launch",
        argv: [vr, "noop"],
        cwd: first,
        prepare: forgetLaunch,
      },
      { name: "vr, through Deno", argv: ["env", "VR_FAST_START=false", vr, "noop"], cwd: plain },
      { name: "vr, through Node", argv: ["node", vr, "noop"], cwd: plain },
      { name: "vr, from `deno install`", argv: [`${denoRoot}/bin/vr`, "noop"], cwd: plain },
      {
        name: "a Deno program that only spawns `sh -c true`",
        argv: [deno, "run", "-A", "floor.js"],
        cwd: baseline,
      },
      { name: "`deno task`", argv: [deno, "task", "noop"], cwd },
      { name: "just", argv: [just, "noop"], cwd },
      { name: "`npm run`", argv: ["npm", "run", "noop"], cwd },
    ];
  };
  compare("One no-op script", verifyCases(cases, 1), 100);
}

export function flags({ vr }: Tools): void {
  const cwd = createProject({ "scripts.yaml": 'scripts:\n  noop: "true"\n' });
  const [ofLooking, ofRunning] = [["", "--list", "--list --json", "--version", "--help"], [
    "noop",
    "-k -j 2 noop",
    "--dry-run noop",
  ]]
    .map((lines) =>
      lines.map((line) => ({
        name: `vr ${line}`,
        argv: ["env", "VR_FAST_START=false", vr, ...line.split(" ").filter(Boolean)],
        cwd,
      }))
    );
  compare("Flags, without a saved launch", ofLooking!, 60);
  compare("Flags before a name, without a saved launch", ofRunning!, 60);
}

function createProjectWithSources(count: number, files: Record<string, string | object>): string {
  const sources = Array.from(
    { length: count },
    (_, i) => [`src/${Math.floor(i / 100)}/${i}.ts`, `export const n = ${i};\n`.repeat(40)],
  );
  return createProject({ ...Object.fromEntries(sources), ...files });
}

function createFilesCase(vr: string, count: number): BenchCase {
  const scripts = `scripts:\n  build: { inputs: ["src/**/*.ts"], cmd: "${LOG}" }\n`;
  return {
    name: "vr",
    argv: [vr, "build"],
    cwd: createProjectWithSources(count, { "scripts.yaml": scripts, "deno.json": { imports: {} } }),
  };
}

/** Checks that each tool skipped the script in the timed runs, and that it runs the script again after an edit. */
function checkSkipping(cases: BenchCase[]): void {
  for (const benchCase of cases) {
    expect(countLogLines(benchCase.cwd), 1, `runs by ${benchCase.name} while nothing changed`);
    Deno.writeTextFileSync(`${benchCase.cwd}/src/7/777.ts`, "edited");
    runOnce(benchCase);
    expect(countLogLines(benchCase.cwd), 2, `runs by ${benchCase.name} after an edit`);
  }
}

export function fresh({ vr, deno, turbo }: Tools): void {
  const files = ["src/**/*.ts"];
  const forTurbo = createProjectWithSources(10_000, {
    "package.json": { ...PACKAGE, scripts: { build: LOG } },
    "package-lock.json": LOCK,
    "turbo.json": { tasks: { build: { inputs: files } } },
    ".gitignore": ".turbo\n",
  });
  // turbo is fastest when the files are committed, because it can then take their hashes from git.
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
  const cases = [
    createFilesCase(vr, 10_000),
    {
      name: "`deno task`",
      argv: [deno, "task", "build"],
      cwd: createProjectWithSources(10_000, { "deno.json": { tasks: { build: { command: LOG, files } } } }),
    },
    { name: "turbo", argv: [turbo, "run", "build"], cwd: forTurbo },
    {
      name: "wireit",
      argv: ["npm", "run", "build"],
      cwd: createProjectWithSources(10_000, { "package.json": wireit }),
    },
  ];
  waitUntilSettled();
  compare("A fresh script over 10,000 input files", cases, 25);
  checkSkipping(cases);
}

/** Each script depends on up to five others. */
function buildTree(size: number): [string, string[]][] {
  return Array.from(
    { length: size },
    (_, i) => [`s${i}`, [1, 2, 3, 4, 5].map((n) => 5 * i + n).filter((n) => n < size).map((n) => `s${n}`)],
  );
}

function createTreeCase(vr: string, size: number, command: string): BenchCase {
  const scripts = buildTree(size).map(([name, deps]) =>
    `  ${name}: { cmd: "${command}", deps: [${deps}] }\n`
  );
  return {
    name: "vr",
    argv: [vr, "s0"],
    cwd: createProject({ "scripts.yaml": `scripts:\n${scripts.join("")}` }),
  };
}

export function tree({ vr, deno, just }: Tools): void {
  const cases = (command: string): BenchCase[] => {
    const scripts = buildTree(500);
    const cwd = createProject({
      "deno.json": {
        tasks: Object.fromEntries(
          scripts.map(([name, dependencies]) => [name, { command: `sh -c '${command}'`, dependencies }]),
        ),
      },
      justfile: scripts.map(([name, deps]) => `${name}: ${deps.join(" ")}\n  @${command}\n`).join(""),
    });
    return [createTreeCase(vr, 500, command), { name: "`deno task`", argv: [deno, "task", "s0"], cwd }, {
      name: "just",
      argv: [just, "s0"],
      cwd,
    }];
  };
  compare("A tree of 500 scripts, each `sh -c true`", verifyCases(cases, 500), 15);
}

export function scale({ vr }: Tools): void {
  const chain = (size: number): BenchCase => {
    const scripts = Array.from(
      { length: size },
      (_, i) => `  s${i}: { cmd: "true", deps: [${i + 1 < size ? `s${i + 1}` : ""}] }\n`,
    );
    return {
      name: "vr",
      argv: [vr, "--dry-run", "s0"],
      cwd: createProject({ "scripts.yaml": `scripts:\n${scripts.join("")}` }),
    };
  };
  const overFiles = [10_000, 100_000].map((count) => createFilesCase(vr, count));
  waitUntilSettled();
  const pairs = {
    "Fresh over 10,000 and 100,000 files": overFiles,
    "A tree of 500 and 5,000 scripts": [500, 5000].flatMap((size) =>
      verifyCases((command) => [createTreeCase(vr, size, command)], size)
    ),
    "Planning a chain of 2,000 and 20,000": [2000, 20_000].map(chain),
  };
  const rows = Object.entries(pairs).map(([name, pair]) => {
    const [small = 0, large = 0] = measureMedians(pair, 5);
    return [
      name,
      small.toFixed(0),
      large.toFixed(0),
      (large / small).toFixed(1),
      measurePeakMemory(pair[1]!),
    ];
  });
  checkSkipping(overFiles);
  printTable("Ten times the work (median of 5)", ["Work", "ms", "ms, ten times", "Ratio", "Peak MiB"], rows);
}
