// These workloads measure vr's memory use, and how it handles very large data and long sessions. They need Linux,
// because they read /proc.

import { delay } from "../src/base/delay.ts";
import { captureOutput } from "../src/base/program.ts";
import {
  countLogLines,
  createProject,
  ENV,
  expect,
  measureMedians,
  measurePeakMemory,
  printTable,
  type Tools,
  withPeakMemory,
} from "./bench.ts";

export async function output({ vr }: Tools): Promise<void> {
  const LINES = 2 ** 22;
  const script = (name: string) => `  ${name}: yes ${name.repeat(127)} | head -n ${LINES}\n`;
  const cwd = createProject({
    "scripts.yaml": `scripts:\n${script("a")}${script("b")}  both: { deps: [a, b] }\n`,
  });
  const [[program, ...args], peak] = withPeakMemory([vr, "--jobs", "2", "both"]);
  const child = new Deno.Command(program!, { args, cwd, env: ENV, stdout: "piped", stderr: "null" }).spawn();
  const counts = new Map<string, number>();
  let rest = "";
  let bytesRead = 0;
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + text).split("\n");
    rest = lines.pop()!;
    for (const line of lines) counts.set(line, (counts.get(line) ?? 0) + 1);
    // To be a slow reader, this loop pauses after each MiB. Once in every 256 MiB it pauses for a whole second.
    const mebibytes = bytesRead >> 20;
    bytesRead += text.length;
    if (bytesRead >> 20 > mebibytes) await delay(mebibytes % 256 === 0 ? 1000 : 10);
  }
  expect((await child.status).code, 0, "the exit code");
  for (const name of "ab") {
    expect(counts.get(`[${name}] ${name.repeat(127)}`), LINES, `whole lines of ${name}`);
  }
  expect(counts.size + rest.length, 2, "kinds of line");
  printTable("1 GiB of labelled output through a slow reader", ["Lines, all whole", "Peak MiB"], [[
    2 * LINES,
    peak(),
  ]]);
}

export function large({ vr }: Tools): void {
  const cwd = createProject({
    "scripts.yaml":
      "scripts: { a: { cache: true, inputs: [in], outputs: [out], cmd: cp in out; echo >> ../log } }",
  });
  // Only a part of the file is random. Zeros alone would compress to almost nothing, and all random data is too slow.
  captureOutput(["sh", "-c", "head -c 256M /dev/urandom > in && truncate -s 2G in"], { cwd });
  const rows = ["Hash, run and store", "Restore"].map((step) => {
    const peak = measurePeakMemory({ name: "vr", argv: [vr, "a"], cwd });
    captureOutput(["sh", "-c", "cmp in out && rm out"], { cwd });
    expect(countLogLines(cwd), 1, "runs");
    return [step, peak];
  });
  printTable("A 2 GiB input and output", ["Step", "Peak MiB"], rows);
}

export async function watch({ vr }: Tools): Promise<void> {
  const cwd = createProject({
    "in.txt": "0",
    "scripts.yaml":
      "scripts: { dev: { inputs: [in.txt], service: { ready: { line: up } }, cmd: echo >> ../log; echo up; exec sleep 1000 } }",
  });
  const child = new Deno.Command(vr, {
    args: ["--watch", "dev"],
    cwd,
    env: ENV,
    stdout: "null",
    stderr: "piped",
  }).spawn();
  const messages = child.stderr.pipeThrough(new TextDecoderStream()).getReader();
  const proc = (name: string) => Deno.readTextFileSync(`/proc/${child.pid}/${name}`);
  const rows: number[][] = [];
  for (let restarts = 0; restarts <= 2000; restarts++) {
    if (restarts > 0) Deno.writeTextFileSync(`${cwd}/in.txt`, String(restarts));
    while (true) {
      const { value } = await messages.read();
      if (value === undefined || value.includes("watching")) break;
    }
    const resident = Math.round(Number(/VmRSS:\s*(\d+)/.exec(proc("status"))![1]) / 1024);
    if (restarts % 250 === 0) {
      rows.push([restarts, resident, [...Deno.readDirSync(`/proc/${child.pid}/fd`)].length]);
    }
  }
  expect(countLogLines(cwd), 2001, "starts of the service");
  printTable("A service under --watch", ["Restarts", "Resident MiB", "Open files"], rows);
  // V8 collects garbage once, a few seconds after the work stops. The wait keeps that out of the idle CPU time.
  await delay(20_000);
  const ticks = () => proc("stat").split(" ").slice(13, 15).reduce((sum, each) => sum + Number(each), 0);
  const before = ticks();
  await delay(10_000);
  console.log(`\nCPU time over 10 idle seconds: ${10 * (ticks() - before)} ms`);
  child.kill("SIGTERM");
  await child.status;
}

export function limits({ vr }: Tools): void {
  const aliases = Array.from({ length: 30 }, (_, i) => `x-${i + 1}: &a${i + 1} [*a${i}, *a${i}, *a${i}]\n`)
    .join("");
  const many = (script: (index: number) => string) =>
    Array.from({ length: 100_001 }, (_, i) => `  s${i}: ${script(i)}\n`).join("");
  const files = {
    "A file over 16 MiB": `#${"x".repeat(17 << 20)}`,
    "An alias bomb": `x-0: &a0 x\n${aliases}`,
    "Seven million values": `x-a: [${"1,".repeat(7e6)}]`,
    "Nesting 100,000 deep": `x-a: ${"[".repeat(1e5)}`,
    "100,001 scripts, by a wildcard": `scripts:\n  a: { deps: ["s*"] }\n${many(() => "x")}`,
    "100,001 scripts, in a chain": `scripts:\n  a: { deps: [s0] }\n${
      many((i) => i < 1e5 ? `{ deps: [s${i + 1}] }` : "x")
    }`,
  };
  const cases = Object.entries(files).map(([name, text]) => ({
    name,
    argv: [vr, "a"],
    cwd: createProject({ "scripts.yaml": text }),
    code: 2,
  }));
  const times = measureMedians(cases, 3);
  printTable(
    "Refusing input past a limit (median of 3)",
    ["Input", "ms"],
    cases.map(({ name }, index) => [name, times[index]!.toFixed(0)]),
  );
}
