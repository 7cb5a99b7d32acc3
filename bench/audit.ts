// These workloads time `--audit`, and measure its memory.

import { captureOutput } from "../src/base/program.ts";
import { compare, createProject, printTable, runOnce, type Tools, withPeakMemory } from "./bench.ts";

const MODULE_COUNT = 500;

export function audit({ vr }: Tools): void {
  const names = Array.from({ length: MODULE_COUNT }, (_, index) => `m${index}`);
  const cwd = createProject({
    ...Object.fromEntries(
      names.map((name) => [`src/${name}.js`, `export const ${name} = () => "${name}";\n`]),
    ),
    "src/main.js": names.map((name) => `import { ${name} } from "./${name}.js"; console.log(${name}());\n`)
      .join(""),
    "index.html": '<script type="module" src="/src/main.js"></script>',
    "package.json": { type: "module" },
    "scripts.json": { scripts: { build: { cmd: "vite build", inputs: ["$sources"], outputs: ["dist"] } } },
  });
  compare(`A vite build of ${MODULE_COUNT} modules`, [
    { name: "vr --audit", argv: [vr, "--audit", "build"], cwd },
    { name: "vr --force", argv: [vr, "--force", "build"], cwd },
  ], 21);
}

export function auditMemory({ vr }: Tools): void {
  const readAll = (folder: string) => `find ${folder} -type f -exec cat {} +`;
  const scripts = {
    packages: { cmd: readAll("node_modules"), inputs: [] },
    repeated: { cmd: `for round in $(seq 100); do ${readAll("few")}; done`, inputs: ["few"] },
    undeclared: { cmd: readAll("data"), inputs: [] },
  };
  const cwd = createProject({ "scripts.json": { scripts } });
  const fill = (folder: string, count: number) =>
    `for each in $(seq ${count}); do mkdir -p ${folder}/$each; (cd ${folder}/$each; seq -f file-%g.js 1000 | xargs touch); done`;
  captureOutput(["sh", "-c", `git init -q; ${fill("node_modules", 1000)}; ${fill("few", 10)}`], { cwd });
  const measure = (title: string, name: string, code = 0) => {
    const [argv, peak] = withPeakMemory([vr, "--audit", name]);
    return [title, (runOnce({ name, argv, cwd, code }) / 1000).toFixed(0), peak()];
  };
  const rows = [
    measure("Files in `node_modules`", "packages"),
    measure("10,000 inputs, 100 times each", "repeated"),
  ];
  Deno.renameSync(`${cwd}/node_modules`, `${cwd}/data`);
  rows.push(measure("Files of the project, each a finding", "undeclared", 1));
  printTable("An audit of a million opened files (one run)", ["The files", "s", "Peak MiB"], rows);
}
