// Runs `--audit`, and uses its report as a person would.

import { parse } from "npm:yaml@2.8.1";
import { assert, test } from "./harness.ts";

export const auditTest = (name, body, needs = []) => test(name, ["strace", "linux", ...needs], body);

/** Returns the exit code, and each finding as one line. */
export async function audit(p, args, options = {}) {
  const { code, stdout, stderr } = await p.vr(`--audit --json ${args}`, options);
  assert.match(stdout, /^\{/, stderr);
  const findings = JSON.parse(stdout).scripts.flatMap((script) =>
    script.status === "unwatched" ? `${script.name}: ${script.reason}` : [
      ...script.missingInputs.map((path) => `${script.name} reads ${path}`),
      ...script.missingDependencies.map((each) => `${script.name} needs ${each.script}`),
      ...script.missingOutputs.map((path) => `${script.name} writes ${path}`),
    ]
  );
  return { code, findings };
}

function merge(target, keys) {
  for (const [key, value] of Object.entries(keys)) {
    const isMap = typeof value === "object" && !Array.isArray(value);
    target[key] = isMap
      ? merge(typeof target[key] === "object" && !Array.isArray(target[key]) ? target[key] : {}, value)
      : value;
  }
  return target;
}

/** Puts the lines at the end of the text report into the script files, and returns them. */
export async function paste(p, args, options = {}) {
  const { stdout } = await p.vr(`--audit --output none ${args}`, options);
  const blocks = [...stdout.matchAll(/^# (.*)\n((?:[^#\n].*\n)+)/gm)];
  assert.ok(blocks.length > 0, stdout);
  for (const [, path, lines] of blocks) {
    p.write({ [path]: merge(p.has(path) ? parse(p.read(path)) : {}, parse(lines)) });
  }
  return blocks.map(([block]) => block).join("");
}

export const CLEAN = { code: 0, findings: [] };
