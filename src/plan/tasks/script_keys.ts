// Handles the keys of a script that say how it runs, other than its steps.

import { type Diagnostic, error, fail, warning } from "../../base/errors.ts";
import { isPlain, type Text } from "../../shell/placeholders.ts";
import type { Script } from "../../config/project.ts";
import type { ScriptObject } from "../../config/schema/definition.ts";
import { findReachable, isTracked, type Readiness, SOURCES, type Task, workIn } from "../plan.ts";
import type { Templates } from "./templates.ts";

const DEFAULT_READY_TIMEOUT_MS = 60_000;

export function buildService({ service, at }: ScriptObject, templates: Templates): Task<Text>["service"] {
  const settings = typeof service === "object" ? service : {};
  const { ready: written = {}, timeout = DEFAULT_READY_TIMEOUT_MS, reuse } = settings;
  const ready: Readiness<Text> = Object.fromEntries(
    Object.entries(written).map(([key, value]) => [key, templates.text(value)]),
  );
  const { port = "1", url = "http://a" } = ready;
  if (isPlain(port) && !(/^[1-9]\d*$/.test(port) && Number(port) < 65_536)) {
    fail(`"${port}" is not a port`, { at: written.port });
  }
  if (isPlain(url) && !/^https?:$/.test(URL.parse(url)?.protocol ?? "")) {
    fail(`"${url}" is not an http or https URL`, { at: written.url });
  }
  if (reuse && !written.port && !written.url) {
    fail("`reuse` needs a `port` or a `url` under `ready`", { at });
  }
  // Any program on the machine can see a port, and a message about one is useless without it.
  for (const each of [ready.port, isPlain(url) && URL.parse(url)!.port]) {
    if (each && isPlain(each)) templates.context.secrets.reveal(each);
  }
  return { ready, timeout, announcesReady: service !== true, reuses: reuse };
}

/** Finds two interactive tasks of which one would wait for the other forever. */
export function checkInteractiveTasks(tasks: Task<Text>[]): Diagnostic[] {
  const interactive = tasks.filter((task) => task.isInteractive);
  const findRival = (holder: Task<Text>) => {
    const steps = findReachable([holder], ({ calls }) => calls);
    const earlier = findReachable(
      [...holder.deps, ...holder.after],
      ({ deps, after, calls }) => [...deps, ...after, ...calls],
    );
    // A service never gives the keyboard back, and a script keeps it while the dependencies of its steps run.
    const meanwhile = holder.service
      ? interactive
      : findReachable([...steps], ({ deps, calls }) => [...deps, ...calls]);
    return [...meanwhile].find((task) =>
      task.isInteractive && !steps.has(task) && (task.service || !earlier.has(task))
    );
  };
  const hint = "a run has one interactive script at a time; remove `interactive` from one of them";
  for (const holder of interactive) {
    const rival = findRival(holder);
    if (!rival) continue;
    return [error(`${holder.name} and ${rival.name} both need the keyboard`, { at: rival.script.at, hint })];
  }
  return [];
}

/** Other hook tools know these forms. In vr they match nothing, and the check would never run. */
const FOREIGN_GLOB = /[@?+*!]\(|\([^)]*\||\{[^,}]*\}|^\//;

function warnOfForeignGlobs({ definition: { staged = [] }, at }: Script): Diagnostic[] {
  const foreign = staged.filter((glob) => FOREIGN_GLOB.test(glob.replace(/\\./g, "")));
  const hint =
    'write globs such as "*.{js,ts}", "./a.js" for the top folder, and ["*", "!*.ts"] to leave files out';
  if (foreign.length === 0 && staged.length > 0 && staged.every((glob) => glob.startsWith("!"))) {
    return [warning("`staged` only leaves files out, so it matches none", { at, hint })];
  }
  return foreign.map((glob) => warning(`vr does not read "${glob}" as other tools do`, { at, hint }));
}

/** Such an input matches nothing, so the script would be fresh for ever. */
export function warnOfForeignInputs({ inputs = [] }: ScriptObject): Diagnostic[] {
  return inputs.flatMap(({ path }) => {
    const [word, name] = path.text === SOURCES
      ? []
      : /\$TURBO_(DEFAULT|ROOT)\$?|^\$source.*/i.exec(path.text) ?? [];
    const hint = `write ${name === "ROOT" ? "{{ vr.root }}" : SOURCES}`;
    return word ? warning(`vr does not know ${word}, so this script always runs`, { at: path, hint }) : [];
  });
}

/** Reports keys and command-line arguments that have no effect. */
export function checkIneffectiveKeys(task: Task<Text>, script: Script, isTarget: boolean): Diagnostic[] {
  const { definition, at, diagnostics } = script;
  const found: Diagnostic[] = [];
  if (diagnostics.length > 0) return found;
  const warnOf = (keys: (keyof ScriptObject)[], why: string, hint: string) => {
    for (const key of keys.filter((each) => definition[each])) {
      found.push(warning(`\`${key}\` has no effect on a script that ${why}`, { at, hint }));
    }
  };
  if (!definition.cmd && !definition.pll) {
    if (definition.if && !definition.defer) {
      // The scripts that the author meant to guard would run.
      const hint =
        "dependencies run before `if` is asked; to guard them, call them as { script: NAME } under `cmd`";
      found.push(error("`if` needs a script with a command", { at: definition.if, hint }));
    }
    warnOf(["timeout", "retries", "service", "interactive"], "has no command", "put it on the dependencies");
    if (!definition.defer) warnOf(["allowFailure"], "has no command", "put it on the dependencies");
    if (!definition.scripts) warnOf(["cache"], "has no command", "no manifest has a task of this name");
  } else if (task.always || task.service) {
    // A shared entry is for other members too.
    const why = task.service ? "is a service" : "always runs";
    if (!script.layers && !definition.scripts) warnOf(["upToDate", "cache"], why, "remove it");
  } else if (!definition.scripts && !isTracked(task)) {
    warnOf(["upToDate"], "is not tracked", "give it `inputs`, even `inputs: []`");
  }
  if (!definition.staged) warnOf(["restage"], "has no `staged`", "add the globs of the files that it fixes");
  else if (definition.gitHook && !definition.gitHook.includes("pre-commit")) {
    warnOf(["restage"], "is not on the pre-commit hook", "only that hook can change a commit's files");
  }
  found.push(...warnOfForeignGlobs(script));
  if (!task.clean && !definition.scripts) {
    const why = task.service ? "is a service" : "has no outputs";
    warnOf(["clean"], why, "put it on the script that makes the files");
  }
  if (isTarget && task.args.words.length > 0 && workIn(task.body).length === 0) {
    found.push(warning(`"${task.name}" has no command of its own, so its arguments go unused`));
  }
  return found;
}
