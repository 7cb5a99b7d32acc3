// Implements `--audit`: it runs the scripts, and prints what they read and wrote without declaring it.

import { Audit, type Verdict } from "../../audit/audit.ts";
import { type Findings, hasFindings } from "../../audit/findings.ts";
import { findStrace } from "../../audit/strace.ts";
import { relative } from "../../base/path.ts";
import type { Json } from "../../config/formats/manifest.ts";
import { loadEveryPackage, type Project } from "../../config/project.ts";
import { Additions } from "../../describe/additions.ts";
import { isTracked, SOURCES, type Task } from "../../plan/plan.ts";
import { planEveryScript } from "../../plan/planner.ts";
import { type Invocation, planInvocation } from "../invocation.ts";
import { displayPath } from "../ui/log.ts";
import { paint, printJson, printLines, terminal } from "../ui/terminal.ts";
import { formatMap } from "../ui/yaml_text.ts";
import { execute, readRunOptions, runInSession } from "./run.ts";

const MAX_LISTED_FILES = 20;
const MAX_LISTED_IGNORED_FILES = 3;

const PROPOSAL_LIMIT =
  "This run shows no file that comes later, so prefer $sources and folders to single files.";

const STATUS_TEXTS = {
  complete: "declares all that it read and wrote",
  incomplete: "is incomplete:",
  untracked: "is not tracked, so it always runs",
};

function statusOf(task: Task, findings: Findings): keyof typeof STATUS_TEXTS {
  if (!isTracked(task)) return "untracked";
  return hasFindings(findings) ? "incomplete" : "complete";
}

function collectAdditions(verdicts: [Task, Verdict][], project: Project): Additions {
  const additions = new Additions(project);
  const ofRoot = verdicts.flatMap(([, verdict]) =>
    "patterns" in verdict ? verdict.patterns.workspaceInputs : []
  );
  if (ofRoot.length > 0) additions.addWorkspaceInputs([...new Set(ofRoot)]);
  for (const [{ script, inputs }, verdict] of verdicts) {
    if (!("findings" in verdict) || !hasFindings(verdict.findings)) continue;
    const { patterns, findings } = verdict;
    const deps = [...findings.dependencies.keys()].map((each) => additions.nameOf(each.script, script));
    if (deps.length > 0) additions.addToScript(script, "deps", deps);
    // An implied `$sources` would end with the first written input.
    if (patterns.inputs.length > 0 || !inputs) {
      additions.addToScript(script, "inputs", [
        ...inputs?.includes(SOURCES) ? [SOURCES] : [],
        ...patterns.inputs,
      ]);
    }
    if (patterns.outputs.length > 0) additions.addToScript(script, "outputs", patterns.outputs);
  }
  return additions;
}

function formatPath(path: string): string {
  const shown = displayPath(path);
  return /[\0-\x1f\x7f]/.test(shown) ? JSON.stringify(shown) : shown;
}

function formatFiles(what: string, paths: Findings["inputs"]): string[] {
  const first = Iterator.from(paths).take(MAX_LISTED_FILES).toArray().sort();
  const more = paths.size > first.length ? [`  and ${paths.size - first.length} more`] : [];
  return [...first.map((path) => `  ${what}: ${formatPath(path)}`), ...more];
}

/** Says what is no finding, but could still make vr skip the script wrongly. */
function formatRemarks({ ignoredReads, lockFiles, excludedCount }: Findings): string[] {
  const first = ignoredReads.slice(0, MAX_LISTED_IGNORED_FILES).map(formatPath);
  const more = ignoredReads.length > first.length ? " and more" : "";
  const advice = "A tool's cache can hide its sources, so audit without any.";
  const files = excludedCount === 1 ? "file" : "files";
  return [
    first.length > 0 && `  It read ${first.join(", ")}${more}, which git ignores. ${advice}`,
    lockFiles.length > 0 &&
    `  It read node_modules. To notice an upgrade, it needs the input ${
      lockFiles.map(formatPath).join(" or ")
    }.`,
    excludedCount > 0 && `  A ! pattern accepts ${excludedCount} more ${files} that it read or wrote.`,
  ].filter((line) => line !== false);
}

function formatVerdict([task, verdict]: [Task, Verdict]): string[] {
  if (!("findings" in verdict)) {
    return [`${task.label} ${paint("yellow", "was not audited", "out")}: ${verdict.unwatchedBecause}`];
  }
  const { inputs, dependencies, outputs } = verdict.findings;
  const status = statusOf(task, verdict.findings);
  const colour = ({ complete: "green", incomplete: "red", untracked: "yellow" } as const)[status];
  return [
    `${task.label} ${paint(colour, STATUS_TEXTS[status], "out")}`,
    ...formatFiles("missing input", inputs),
    ...[...dependencies].map(([{ name }, [first, ...others]]) =>
      `  missing dependency: ${name}, which makes ${formatPath(first!)}${
        others.length > 0 ? ` and ${others.length} more` : ""
      }`
    ),
    ...formatFiles("missing output", outputs),
    ...formatRemarks(verdict.findings),
  ];
}

function formatAdditions({ files }: Additions, { main }: Project): string[] {
  const advice = main.translation ? "Run `vr --init`. Then add" : "Add";
  const format = (path: string, keys: Json) =>
    /\.ya?ml$/.test(path) ? formatMap(keys) : JSON.stringify(keys, null, 2).split("\n");
  return [
    ...files.size > 0
      ? ["", PROPOSAL_LIMIT, `${advice} these keys, in place of any that the script has:`]
      : [],
    ...[...files].flatMap(([path, keys]) => ["", `# ${displayPath(path)}`, ...format(path, keys)]),
  ];
}

function verdictToJson([task, verdict]: [Task, Verdict], root: string) {
  if (!("findings" in verdict)) {
    return { name: task.label, status: "unwatched", reason: verdict.unwatchedBecause };
  }
  const { inputs, dependencies, outputs, ignoredReads, lockFiles, excludedCount } = verdict.findings;
  const list = (paths: Iterable<string>) => Array.from(paths, (path) => relative(root, path)).sort();
  return {
    name: task.label,
    status: statusOf(task, verdict.findings),
    missingInputs: list(inputs),
    missingDependencies: [...dependencies].map(([{ name }, paths]) => ({ script: name, files: list(paths) })),
    missingOutputs: list(outputs),
    ignoredReads: list(ignoredReads),
    lockFiles: list(lockFiles),
    excludedCount,
  };
}

export async function audit(invocation: Invocation, project: Project): Promise<number> {
  const { flags } = invocation;
  const strace = findStrace();
  const plan = await planInvocation(invocation, project, "run");
  loadEveryPackage(project);
  const audit = new Audit(plan, (await planEveryScript(project)).tasks, strace);
  const settings = { ...readRunOptions(flags), force: true, aroundScript: audit.watch.bind(audit) };
  const run = async () => {
    await using _stdout = flags.json ? terminal.reserveStdout() : undefined;
    return await runInSession(async (session) => (await execute(plan, settings, session)).code);
  };
  const code = await run();
  const verdicts = audit.listVerdicts();
  const additions = collectAdditions(verdicts, project);
  if (flags.json) {
    const root = Deno.realPathSync(audit.root);
    printJson({
      scripts: verdicts.map((each) => verdictToJson(each, root)),
      additions: [...additions.files].map(([path, keys]) => ({ file: relative(audit.root, path), keys })),
    }, plan.secrets);
  } else {
    printLines(
      [...verdicts.flatMap(formatVerdict), ...formatAdditions(additions, project)].map((line) =>
        plan.secrets.hide(line)
      ),
    );
  }
  const isIncomplete = verdicts.some(([task, verdict]) =>
    "findings" in verdict && statusOf(task, verdict.findings) === "incomplete"
  );
  return code || (audit.hasFailed ? 2 : Number(isIncomplete));
}
