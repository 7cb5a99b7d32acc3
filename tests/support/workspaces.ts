// Workspaces for the tests. A member's command writes the member's folder and the script's name to `$LOG`.

import { dirname } from "../../src/base/path.ts";
import { which } from "../../src/base/files.ts";
import { SYSTEM_PATH } from "./harness.ts";
import { repository } from "./repositories.ts";

export const TOOLS = ["deno", "npm", "pnpm"];

export const logs = (member, script) => `echo ${member}:${script} >> $LOG`;

function rootFiles(tool, patterns) {
  if (tool === "deno") return { "deno.json": { workspace: patterns } };
  if (tool === "npm") return { "package.json": { name: "root", workspaces: patterns } };
  return { "package.json": { name: "root" }, "pnpm-workspace.yaml": JSON.stringify({ packages: patterns }) };
}

/** A member is `{ uses, scripts }`. A script that is `true` only logs. A Deno member declares nothing, and imports. */
export function memberFiles(tool, name, { uses = [], scripts = { build: true, test: true }, ...more } = {}) {
  const commands = Object.fromEntries(
    Object.entries(scripts).map(([script, text]) => [
      script,
      logs(name, script) + (text === true ? "" : ` && ${text}`),
    ]),
  );
  const folder = `packages/${name}`;
  const source = {
    [`${folder}/src/mod.ts`]: uses.map((each) => `import "@w/${each}";\n`).join("") + `// ${name}\n`,
  };
  if (tool === "deno") {
    const manifest = { name: `@w/${name}`, exports: "./src/mod.ts", tasks: commands, ...more };
    return { ...source, [`${folder}/deno.json`]: manifest };
  }
  const dependencies = Object.fromEntries(
    uses.map((each) => [`@w/${each}`, tool === "pnpm" ? "workspace:*" : "*"]),
  );
  const manifest = { name: `@w/${name}`, version: "1.0.0", dependencies, scripts: commands, ...more };
  return { ...source, [`${folder}/package.json`]: manifest };
}

/** `app` uses `mid`, which uses `lib`. `other` uses nothing. The names are not in that order, on purpose. */
export const CHAIN = { app: { uses: ["mid"] }, lib: {}, mid: { uses: ["lib"] }, other: {} };

export const withNode = () => `${dirname(which("node"))}:${SYSTEM_PATH}`;

/** Makes a committed workspace. `ran` runs vr with one job, and returns what the commands have logged. */
export async function workspace(tool, members = CHAIN, files = {}) {
  const p = await repository({
    ".gitignore": "dist\nnode_modules\n",
    ...rootFiles(tool, ["packages/*"]),
    ...Object.assign({}, ...Object.entries(members).map(([name, member]) => memberFiles(tool, name, member))),
    ...files,
  });
  if (tool !== "deno") p.env.PATH = withNode();
  return Object.assign(p, {
    async ran(args, options) {
      await p.out(["-j", "1", ...typeof args === "string" ? args.split(" ") : args], options);
      return (await p.logged()).join(" ");
    },
    async planned(args, options) {
      const words = typeof args === "string" ? args.split(" ") : args;
      const { scripts } = JSON.parse(await p.out(["--dry-run", "--json", ...words], options));
      return scripts.map(({ name }) => name).join(" ");
    },
    append: (name, text = "// edited\n") => p.write({ [name]: p.read(name) + text }),
  });
}
