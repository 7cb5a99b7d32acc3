// What the workloads share: the installed tools, scratch projects, and timing.

import { readIfThere, removeQuietly, stat } from "../src/base/files.ts";
import { FileSet } from "../src/base/file_set.ts";
import { dirname, fromFileUrl, resolve } from "../src/base/path.ts";
import { capture, captureOutput } from "../src/base/program.ts";

const REPO = resolve(fromFileUrl(import.meta.url), "../..");
const PEERS = `${REPO}/bench/.peers`;
const PEER_PACKAGES = ["rust-just@1.59.0", "turbo@2.11.14", "wireit@0.15.0"];

export const SCRATCH = resolve(Deno.realPathSync(Deno.makeTempDirSync({ prefix: "vr-bench-" })));
addEventListener("unload", () => removeQuietly(SCRATCH));

export interface Tools {
  vr: string;
  deno: string;
  just: string;
  turbo: string;
}

function found(folder: string, glob: string): string {
  const [first] = new FileSet(folder, [glob]).list();
  if (!first) throw new Error(`npm installed no ${glob}`);
  Deno.chmodSync(`${folder}/${first.path}`, 0o755);
  return `${folder}/${first.path}`;
}

/** Installs vr from its tarball, as a user would, and the peers. Native binaries are timed, not Node wrappers. */
export function install(): Tools {
  const wanted = PEER_PACKAGES.join(" ");
  if (readIfThere(`${PEERS}/installed`) !== wanted) {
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
    found(SCRATCH, "*.tgz"),
  ], {
    cwd: SCRATCH,
  });
  return {
    vr: `${SCRATCH}/bin/vr`,
    deno: found(`${SCRATCH}/lib/node_modules/vr`, "node_modules/@deno/*/deno"),
    just: found(PEERS, "node_modules/rust-just-*/bin/just"),
    turbo: found(PEERS, "node_modules/{@turbo/*,turbo-*}/bin/turbo"),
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
  VR_CACHE_DIR: `${SCRATCH}/store`,
};

let projects = 0;

/** A new folder with these files. An object is written as JSON. */
export function project(files: Record<string, string | object>): string {
  const folder = `${SCRATCH}/${++projects}/project`;
  for (const [name, content] of Object.entries(files)) {
    if (!stat(dirname(`${folder}/${name}`))) {
      Deno.mkdirSync(dirname(`${folder}/${name}`), { recursive: true });
    }
    Deno.writeTextFileSync(
      `${folder}/${name}`,
      typeof content === "string" ? content : JSON.stringify(content),
    );
  }
  return folder;
}

export interface Contender {
  name: string;
  argv: string[];
  cwd: string;
  /** The exit code that means that it did its job. */
  code?: number;
}

/** Milliseconds for one run. */
export function runOnce({ name, argv: [program, ...args], cwd, code = 0 }: Contender): number {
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
  const took = performance.now() - start;
  if (result.code !== code) {
    throw new Error(
      `${name} ended with ${result.code}: ${capture([program!, ...args], { cwd, env: ENV }).stderr}`,
    );
  }
  return took;
}

/** Median milliseconds. The contenders take turns, so that a slow spell of the machine falls on all alike. */
export function race(contenders: Contender[], rounds: number): number[] {
  const times = contenders.map((): number[] => []);
  for (let round = -2; round < rounds; round++) {
    contenders.forEach((contender, index) => {
      const took = runOnce(contender);
      if (round >= 0) times[index]!.push(took);
    });
  }
  return times.map((each) => each.sort((a, b) => a - b)[Math.floor(each.length / 2)]!);
}

/** The command line that also writes its peak memory, and a function that reads it in MiB. Needs GNU time. */
export function withPeakMemory(argv: string[]): [string[], () => number] {
  const report = `${SCRATCH}/peak`;
  return [
    ["time", "-f", "%M", "-o", report, ...argv],
    () => Math.round(Number(Deno.readTextFileSync(report).trim()) / 1024),
  ];
}

export function peakMemory(contender: Contender): number {
  const [argv, peak] = withPeakMemory(contender.argv);
  runOnce({ ...contender, argv });
  return peak();
}

export function expect(actual: unknown, expected: unknown, what: string): void {
  if (actual !== expected) throw new Error(`${what}: expected ${expected}, got ${actual}`);
}

/** The number of lines that a project's commands have added to `../log`. */
export function logged(cwd: string): number {
  return (readIfThere(`${cwd}/../log`) ?? "").split("\n").length - 1;
}

export function table(title: string, head: string[], rows: (string | number)[][]): void {
  console.log(
    [`\n${title}\n`, ...[head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`)].join(
      "\n",
    ),
  );
}

/** Races contenders, of which vr is the first, and prints how it compares with each. */
export function compare(title: string, contenders: Contender[], rounds: number): void {
  const times = race(contenders, rounds);
  const rows = contenders.map((
    { name },
    index,
  ) => [name, times[index]!.toFixed(1), (times[0]! / times[index]!).toFixed(2)]);
  table(`${title} (median of ${rounds})`, ["Tool", "ms", "vr's time over this"], rows);
}
