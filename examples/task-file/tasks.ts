// Runs itself, with no vr installed: `deno run -A tasks.ts report`.
import { run, type ScriptObject } from "../../mod.ts";

const count: ScriptObject = {
  desc: "Count the lines of this file",
  inputs: ["tasks.ts"],
  outputs: ["out/lines.txt"],
  allow: { read: "tasks.ts", write: "out" },
  async cmd() {
    const lines = (await Deno.readTextFile("tasks.ts")).trimEnd().split("\n");
    await Deno.writeTextFile("out/lines.txt", String(lines.length));
  },
};

await run({
  scripts: {
    count,
    report: {
      desc: "Say how long this file is",
      deps: [count],
      args: [{ unit: { default: "lines" } }],
      cmd: async ({ args }) => console.log(await Deno.readTextFile("out/lines.txt"), args.unit),
    },
  },
});
