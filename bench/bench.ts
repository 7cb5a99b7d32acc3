// Holds the helpers that the workloads share. They install the tools, create temporary projects and measure times.

import { readIfExists, removeQuietly, stat } from "../src/base/files.ts";
import { FileSet } from "../src/files/file_set.ts";
import { dirname, fromFileUrl, resolve } from "../src/base/path.ts";
import { capture, captureOutput } from "../src/base/program.ts";

export const REPO = resolve(fromFileUrl(import.meta.url), "../..");
const PEERS = `${REPO}/bench/.peers`;
const PEER_PACKAGES = [
  "rust-just@1.59.0",
  "turbo@2.11.14",
  "vite@8.4.4",
  "vite-plus@0.3.3",
  "wireit@0.15.0",
  "lint-staged@16.4.0",
  "lefthook@2.2.4",
  "prettier@3.10.3",
];

export const SCRATCH = resolve(Deno.realPathSync(Deno.makeTempDirSync({ prefix: "vr-bench-" })));
addEventListener("unload", () => removeQuietly(SCRATCH));

export interface Tools {
  vr: string;
  deno: string;
  just: string;
  turbo: string;
  lefthook: string;
}

function findInstalledFile(folder: string, glob: string): string {
  const [first] = new FileSet(folder, [glob]).list();
  if (!first) throw new Error(`npm installed no ${glob}`);
  Deno.chmodSync(`${folder}/${first.path}`, 0o755);
  return `${folder}/${first.path}`;
}

/**
 * Installs vr from its tarball, as a user would, and installs the other runners. It returns the paths of their native
 * binaries, so that the times do not include Node wrappers.
 */
export function installTools(): Tools {
  const wanted = PEER_PACKAGES.join(" ");
  if (readIfExists(`${PEERS}/installed`) !== wanted) {
    Deno.mkdirSync(PEERS, { recursive: true });
    Deno.writeTextFileSync(`${PEERS}/package.json`, "{}");
    captureOutput(["npm", "install", "--ignore-scripts", ...PEER_PACKAGES], { cwd: PEERS });
    Deno.writeTextFileSync(`${PEERS}/installed`, wanted);
  }
  captureOutput(["npm", "pack", "--pack-destination", SCRATCH], { cwd: REPO });
  captureOutput([
    "npm",
    "install",
    "--global",
    "--ignore-scripts",
    "--prefix",
    SCRATCH,
    findInstalledFile(SCRATCH, "*.tgz"),
  ], {
    cwd: SCRATCH,
  });
  // The first run goes through Node, and switches the launcher to sh.
  captureOutput([`${SCRATCH}/bin/vr`, "--version"]);
  return {
    vr: `${SCRATCH}/bin/vr`,
    deno: findInstalledFile(`${SCRATCH}/lib/node_modules/vr`, "node_modules/@deno/*/deno"),
    just: findInstalledFile(PEERS, "node_modules/rust-just-*/bin/just"),
    turbo: findInstalledFile(PEERS, "node_modules/{@turbo/*,turbo-*}/bin/turbo"),
    lefthook: findInstalledFile(PEERS, "node_modules/lefthook-*/bin/lefthook"),
  };
}

export const ENV = {
  PATH: `${PEERS}/node_modules/.bin:${Deno.env.get("PATH")}`,
  SHELL: "/bin/sh",
  VR_SHELL: "",
  NO_COLOR: "1",
  DENO_NO_UPDATE_CHECK: "1",
  TURBO_TELEMETRY_DISABLED: "1",
  TURBO_NO_UPDATE_NOTIFIER: "1",
  npm_config_update_notifier: "false",
  XDG_CACHE_HOME: `${SCRATCH}/cache`,
  VR_CACHE_DIR: `${SCRATCH}/store`,
};

/** On some file systems, vr trusts the times of a file only once they are two seconds old, as those of most files in a real project are. */
export function waitUntilSettled(): void {
  captureOutput(["sleep", "2.2"]);
}

let projectCount = 0;

/** Creates a new folder with these files, and returns its path. */
export function createProject(files: Record<string, string | object>): string {
  projectCount++;
  const folder = `${SCRATCH}/${projectCount}/project`;
  writeFiles(folder, files);
  return folder;
}

/** An object is written as JSON. */
export function writeFiles(folder: string, files: Record<string, string | object>): void {
  for (const [name, content] of Object.entries(files)) {
    if (!stat(dirname(`${folder}/${name}`))) {
      Deno.mkdirSync(dirname(`${folder}/${name}`), { recursive: true });
    }
    Deno.writeTextFileSync(
      `${folder}/${name}`,
      typeof content === "string" ? content : JSON.stringify(content),
    );
  }
}

export interface BenchCase {
  name: string;
  argv: string[];
  cwd: string;
  /** The expected exit code. The default is 0. */
  code?: number;
  /** These are called before and after each run, outside the measured time. */
  prepare?(): void;
  verify?(): void;
}

/** Runs the command once, and returns the time that it took in milliseconds. */
export function runOnce(
  { name, argv: [program, ...args], cwd, code = 0, prepare, verify }: BenchCase,
): number {
  prepare?.();
  const command = new Deno.Command(program!, {
    args,
    cwd,
    env: ENV,
    stdin: "null",
    stdout: "null",
    stderr: "null",
  });
  const start = performance.now();
  const result = command.outputSync();
  const elapsed = performance.now() - start;
  if (result.code !== code) {
    throw new Error(
      `${name} ended with ${result.code}: ${capture([program!, ...args], { cwd, env: ENV }).stderr}`,
    );
  }
  verify?.();
  return elapsed;
}

/**
 * Returns the median time of each case in milliseconds, after some warm-up rounds. The cases take turns, so that a
 * period when the machine is slow affects all of them equally.
 */
export function measureMedians(cases: BenchCase[], rounds: number, { warmUps = 2 } = {}): number[] {
  const times = cases.map((): number[] => []);
  for (let round = -warmUps; round < rounds; round++) {
    // A large program leaves the processor's caches cold for the next one, so the order changes.
    const order = cases.map((_, index) => ({ index, rank: Math.random() })).sort((a, b) => a.rank - b.rank);
    for (const { index } of order) {
      const elapsed = runOnce(cases[index]!);
      if (round >= 0) times[index]!.push(elapsed);
    }
  }
  return times.map((each) => each.sort((a, b) => a - b)[Math.floor(each.length / 2)]!);
}

/** Returns a command line that also records its peak memory, and a function to read that in MiB. It needs GNU time. */
export function withPeakMemory(argv: string[]): [string[], () => number] {
  const report = `${SCRATCH}/peak`;
  return [
    ["time", "-f", "%M", "-o", report, ...argv],
    // A line about the exit code may come first.
    () => Math.round(Number(Deno.readTextFileSync(report).trim().split("\n").at(-1)) / 1024),
  ];
}

export function measurePeakMemory(benchCase: BenchCase): number {
  const [argv, peak] = withPeakMemory(benchCase.argv);
  runOnce({ ...benchCase, argv });
  return peak();
}

export function expect(actual: unknown, expected: unknown, what: string): void {
  if (actual !== expected) throw new Error(`${what}: expected ${expected}, got ${actual}`);
}

/** Counts the lines that a project's commands have added to `../log`. */
export function countLogLines(cwd: string): number {
  return (readIfExists(`${cwd}/../log`) ?? "").split("\n").length - 1;
}

export function printTable(title: string, head: string[], rows: (string | number)[][]): void {
  console.log(
    [`\n${title}\n`, ...[head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`)].join(
      "\n",
    ),
  );
}

/** Measures the cases, and prints how vr compares with each of them. The first case must be vr. */
export function compare(title: string, cases: BenchCase[], rounds: number, options = { warmUps: 2 }): void {
  const times = measureMedians(cases, rounds, options);
  const rows = cases.map(({ name }, index) => {
    const time = times[index]!;
    return [name, time.toFixed(1), (times[0]! / time).toFixed(2)];
  });
  printTable(`${title} (median of ${rounds})`, ["Tool", "ms", "vr's time over this"], rows);
}
