// This workload times `git commit` with a pre-commit hook, under vr, lint-staged and lefthook.

import { captureOutput } from "../src/base/program.ts";
import { type BenchCase, compare, createProject, ENV, expect, type Tools } from "./bench.ts";

const TRACKED_FILES = 1000;
const STAGED_FILES = 20;
const NAMES = Array.from({ length: TRACKED_FILES }, (_, index) => `src/${index % 20}/file${index}.js`);

/** Each command turns `n   = 1` into `n = 1`. */
const FIXERS = { sed: `sed -i "s/  *=/ =/"`, prettier: "prettier --write" };

interface HookTool {
  name: string;
  files: Record<string, string | object>;
  install: string[];
}

function listHookTools({ vr, lefthook }: Tools, fixer: string): HookTool[] {
  const script = { gitHook: "pre-commit", staged: ["*.js"], restage: true, cmd: `${fixer} {{ staged }}` };
  const job = { glob: "*.js", run: `${fixer} {staged_files}`, stage_fixed: true };
  // This is the cheapest hook for lint-staged. husky and npx would add their own time.
  const writeHook = "printf '#!/bin/sh\\nexec lint-staged\\n' > $0 && chmod +x $0";
  return [
    {
      name: "vr",
      files: { "scripts.json": { scripts: { fix: script } } },
      install: [vr, "--hooks", "install"],
    },
    {
      name: "lint-staged",
      files: { ".lintstagedrc.json": { "*.js": fixer } },
      install: ["sh", "-c", writeHook, ".git/hooks/pre-commit"],
    },
    {
      name: "lefthook",
      files: { "lefthook.json": { lefthook, "pre-commit": { jobs: [job] } } },
      install: [lefthook, "install"],
    },
  ];
}

function writeSource(first: string, last = ""): string {
  return `export const ${first};\n${"// A line.\n".repeat(50)}${last}`;
}

function createCase({ name, files, install }: HookTool, partlyStaged: number): BenchCase {
  const cwd = createProject({
    ...Object.fromEntries(NAMES.map((each) => [each, writeSource("n = 0")])),
    ...files,
  });
  const run = (...argv: string[]) => captureOutput(argv, { cwd, env: ENV });
  const settings = "git config user.name vr && git config user.email vr@example.com && git config gc.auto 0";
  run("sh", "-c", `git init -q && ${settings} && git add . && git commit -qm files`);
  run(...install);
  const staged = NAMES.slice(0, STAGED_FILES);
  const write = (names: string[], text: string) =>
    names.forEach((each) => Deno.writeTextFileSync(`${cwd}/${each}`, text));
  let round = 0;
  return {
    name,
    cwd,
    argv: ["git", "commit", "-qm", "next"],
    prepare() {
      round++;
      write(staged, writeSource(`n   = ${round}`));
      run("git", "add", ...staged);
      write(staged.slice(0, partlyStaged), writeSource(`n   = ${round}`, "// Unstaged.\n"));
    },
    verify() {
      expect(run("git", "show", `HEAD:${staged[0]}`), writeSource(`n = ${round}`), `the commit of ${name}`);
      expect(
        run("git", "diff").split("+// Unstaged.").length - 1,
        partlyStaged,
        `unstaged lines after ${name}`,
      );
    },
  };
}

export function commit(tools: Tools): void {
  for (const [name, fixer] of Object.entries(FIXERS)) {
    for (const partlyStaged of [0, 5]) {
      const title =
        `A commit of ${STAGED_FILES} files that ${name} fixes, ${partlyStaged} of them partly staged`;
      compare(title, listHookTools(tools, fixer).map((tool) => createCase(tool, partlyStaged)), 15);
    }
  }
}
