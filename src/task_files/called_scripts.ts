// Finds the scripts of a manifest that a command may call, as in `npm run lint` or `run-s "build:*"`. It errs on the side of
// finding too many.

import { asObject, type Json } from "../config/formats/manifest.ts";
import { wildcardToRegExp } from "../config/project.ts";
import { commandsIn, type Task } from "../plan/plan.ts";
import { outlineOf, type Text } from "../shell/placeholders.ts";

const RUNS_SCRIPTS = /npm|yarn|bun|deno|run|task|\b[nv]r\b/;
/** What follows `run` may be a variable or a regular expression. */
const UNKNOWN_NAME = /\b(?:p?npm|yarn|bun|run|run-\w+|task|[nv]r)(?:\s+-\S+)*\s+["']?[$%`/\0]/;

/** A `*` in a result matches any text. */
function listNamePatterns(text: string): string[] {
  if (!RUNS_SCRIPTS.test(text)) return [];
  if (UNKNOWN_NAME.test(text)) return ["*"];
  const words = text.replace(/\$\{[^}]*\}|\$\w+|%\w+%/g, "*").split(/[\s"'\\;&|()<>=,[\]]+/);
  return words.filter((word) => /\w/.test(word))
    .flatMap((word) => [word, word.replace(/^(?:p?npm|yarn|bun|deno|node|\/\/):/, "")])
    .map((word) => word.replace(/[{}].*/, "*"));
}

function textOf(script: unknown): string {
  const { command = script, dependencies = [] } = asObject(script);
  return [command, ...[dependencies].flat().map((name) => `deno task ${name}`)].join("\n");
}

/** Returns the texts by name. `names` count as called, and so do the `pre` and `post` scripts of each. */
export function findCalledScripts(text: string, scripts: Json, names: string[] = []): Map<string, string> {
  const findNamed = (word: string) => {
    if (!word.includes("*")) return Object.hasOwn(scripts, word) ? [word] : [];
    const pattern = wildcardToRegExp(word);
    return Object.keys(scripts).filter((name) => pattern.test(name));
  };
  const findIn = (caller: string) => listNamePatterns(caller).flatMap(findNamed);
  const called = new Map<string, string>();
  const wanted = new Set([...names, ...findIn(text)]);
  for (const name of wanted) {
    for (const each of [`pre${name}`, name, `post${name}`]) {
      if (!Object.hasOwn(scripts, each) || called.has(each)) continue;
      called.set(each, textOf(scripts[each]));
      for (const next of findIn(called.get(each)!)) wanted.add(next);
    }
  }
  return called;
}

const textsByTask = new WeakMap<Task<Text>, string>();

/** Returns the text of a manifest's task, with that of the scripts that it calls in the same manifest. */
export function manifestTextOf(task: Task<Text>): string {
  const { manifestTask } = task.script;
  if (!manifestTask) return "";
  if (!textsByTask.has(task)) {
    const scripts = asObject(manifestTask.packageJson?.scripts ?? JSON.parse(manifestTask.all));
    textsByTask.set(task, [...findCalledScripts("", scripts, [manifestTask.name]).values()].join("\n"));
  }
  return textsByTask.get(task)!;
}

/** Returns the text of a task's commands if they may call a script of another manifest, and else an empty one. */
export function callingTextOf(task: Task<Text>): string {
  const own = commandsIn(task.script.manifestTask ? undefined : task.body, task.defer);
  const text = [manifestTextOf(task), ...own.map(({ text }) => outlineOf(text))].join("\n");
  return RUNS_SCRIPTS.test(text) ? text : "";
}
