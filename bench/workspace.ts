// These workloads time a generated npm workspace under vr, turbo and Vite+.

import { removeQuietly } from "../src/base/files.ts";
import { shortHash } from "../src/base/hash.ts";
import { resolve } from "../src/base/path.ts";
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
  runOnce,
  type Tools,
  waitUntilSettled,
  writeFiles,
} from "./bench.ts";

const FILES_PER_PACKAGE = 100;
const CORE_SIZE = 10;
const TEAM_SIZE = 19;
/** Vite+ traces what a command writes, and fails on a path that leaves the package by `..`. So the log's path is absolute. */
const buildCommand = (log: string) => `echo >> ${log} && mkdir -p dist && cat src/* > dist/index.js`;

/** Returns the packages that a package depends on. */
type Shape = (index: number) => number[];

/**
 * Ten core packages form a chain. Each team then has 19 packages, and each of those uses one core package and the two
 * before it in its team. So a package depends on up to 28 others, and the longest chain has 29.
 */
function inTeams(index: number): number[] {
  if (index < CORE_SIZE) return index > 0 ? [index - 1] : [];
  const place = (index - CORE_SIZE) % TEAM_SIZE;
  return [index % CORE_SIZE, ...[1, 2].filter((back) => back <= place).map((back) => index - back)];
}

/** Each package uses three earlier ones, by a fixed random choice. So it depends indirectly on a large part of them. */
function atRandom(index: number): number[] {
  const choices = [1, 2, 3].map((choice) => parseInt(shortHash(`${choice} ${index}`).slice(8), 16) % index);
  return index > 0 ? choices : [];
}

function createWorkspace(
  size: number,
  settings: Record<string, string | object>,
  dependenciesOf: Shape = inTeams,
): string {
  const cwd = createProject({});
  const build = buildCommand(resolve(cwd, "../log"));
  const files: Record<string, string | object> = {};
  const locked: Record<string, object> = { "": { name: "bench", workspaces: ["packages/*"] } };
  for (let index = 0; index < size; index++) {
    const [name, folder] = [`p${index}`, `packages/p${index}`];
    const dependencies = Object.fromEntries(dependenciesOf(index).map((each) => [`p${each}`, "*"]));
    const manifest = { name, version: "1.0.0", dependencies };
    files[`${folder}/package.json`] = { ...manifest, main: "dist/index.js", scripts: { build } };
    for (let file = 0; file < FILES_PER_PACKAGE; file++) {
      files[`${folder}/src/${file}.js`] = `export const n = ${index * FILES_PER_PACKAGE + file};\n`.repeat(
        10,
      );
    }
    locked[folder] = manifest;
    locked[`node_modules/${name}`] = { resolved: folder, link: true };
  }
  writeFiles(cwd, {
    ...files,
    ...settings,
    "package.json": { ...locked[""], packageManager: "npm@10.0.0" },
    "package-lock.json": { name: "bench", lockfileVersion: 3, packages: locked },
    ".gitignore": "dist\n.turbo\nnode_modules\n",
  });
  // turbo is fastest when the files are committed, because it can then take their hashes from git.
  const commit = "git -c user.name=vr -c user.email=vr@example.com -c gc.auto=0 commit -qm files";
  captureOutput(["sh", "-c", `git init -q && git add . && ${commit}`], { cwd });
  return cwd;
}

function createVrCase(vr: string, size: number, shape?: Shape): BenchCase {
  const scripts = { build: { deps: ["^build"], inputs: ["src"], outputs: ["dist"], cache: true } };
  const cwd = createWorkspace(size, { "scripts.json": { workspace: { scripts } } }, shape);
  return { name: "vr", argv: [vr, "--all", "build"], cwd };
}

let editCount = 0;

/** Each scenario prepares one run, and says how many of `size` builds the run must do. */
const SCENARIOS: Record<string, { prepare(cwd: string): void; builds(size: number): number }> = {
  "A build from nothing": {
    prepare(cwd) {
      captureOutput(["git", "clean", "-qfdx"], { cwd });
      removeQuietly(ENV.VR_CACHE_DIR);
    },
    builds: (size) => size,
  },
  "Everything fresh": { prepare() {}, builds: () => 0 },
  "One leaf edited": {
    prepare(cwd) {
      editCount++;
      Deno.writeTextFileSync(`${cwd}/packages/p${CORE_SIZE + TEAM_SIZE - 1}/src/0.js`, `${editCount};\n`);
    },
    builds: () => 1,
  },
};

function inScenario(benchCase: BenchCase, size: number, name: string): BenchCase {
  const { prepare, builds } = SCENARIOS[name]!;
  const { cwd } = benchCase;
  let before = 0;
  return {
    ...benchCase,
    prepare() {
      prepare(cwd);
      before = countLogLines(cwd);
    },
    verify: () => expect(countLogLines(cwd) - before, builds(size), `builds by ${benchCase.name}`),
  };
}

function compareScenarios(cases: BenchCase[], detail: string): void {
  for (const [index, name] of Object.keys(SCENARIOS).entries()) {
    const title = `${name}, in 200 packages ${detail}`;
    const inThis = cases.map((each) => inScenario(each, 200, name));
    waitUntilSettled();
    if (index === 0) compare(title, inThis, 3, { warmUps: 0 });
    else compare(title, inThis, 21);
  }
}

export function workspace({ vr, turbo }: Tools): void {
  const tasks = { build: { dependsOn: ["^build"], inputs: ["src/**"], outputs: ["dist/**"] } };
  const cases = [createVrCase(vr, 200), {
    name: "turbo",
    argv: [turbo, "run", "build"],
    cwd: createWorkspace(200, { "turbo.json": { tasks } }),
  }, { name: "Vite+", argv: ["vp", "run", "-r", "--cache", "build"], cwd: createWorkspace(200, {}) }];
  compareScenarios(cases, "with 20,000 files");
}

/** Both tools read the same turbo.json, which names no inputs. */
export function workspaceDefaults({ vr, turbo }: Tools): void {
  const settings = { "turbo.json": { tasks: { build: { dependsOn: ["^build"], outputs: ["dist/**"] } } } };
  const cases = [
    { name: "vr", argv: [vr, "--file", "turbo.json", "--all", "build"], cwd: createWorkspace(200, settings) },
    { name: "turbo", argv: [turbo, "run", "build"], cwd: createWorkspace(200, settings) },
  ];
  compareScenarios(cases, "with default inputs");
}

export function workspaceScale({ vr }: Tools): void {
  const sized = [200, 2000].map((size) => ({ size, benchCase: createVrCase(vr, size) }));
  const rows = Object.keys(SCENARIOS).map((name, index) => {
    const cases = sized.map(({ size, benchCase }) => inScenario(benchCase, size, name));
    waitUntilSettled();
    const [small = 0, large = 0] = index === 0
      ? cases.map(runOnce)
      : measureMedians(cases, 5, { warmUps: 1 });
    return [
      name,
      small.toFixed(0),
      large.toFixed(0),
      (large / small).toFixed(1),
      measurePeakMemory(cases[1]!),
    ];
  });
  const head = ["Work", "ms, 200 packages", "ms, 2,000 packages", "Ratio", "Peak MiB"];
  printTable("Ten times the workspace (one build from nothing, and else a median of 5)", head, rows);
}

export function workspaceDense({ vr }: Tools): void {
  const cases = [200, 2000].map((size) => {
    const benchCase = createVrCase(vr, size, atRandom);
    runOnce(inScenario(benchCase, size, "A build from nothing"));
    return inScenario(benchCase, size, "Everything fresh");
  });
  waitUntilSettled();
  const [small = 0, large = 0] = measureMedians(cases, 5, { warmUps: 1 });
  printTable("Everything fresh, with random dependencies (median of 5)", [
    "ms, 200",
    "ms, 2,000",
    "Ratio",
    "Peak MiB",
  ], [
    [small.toFixed(0), large.toFixed(0), (large / small).toFixed(1), measurePeakMemory(cases[1]!)],
  ]);
}
