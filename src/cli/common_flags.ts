// Reads a correct command line without the parser library, which takes as long to load as Deno takes to start. The
// library still prints the help and reports every mistake. A property test holds the two to the same results.

import { ACTION_FLAGS, areConflicting, FLAGS, type Flags, type FlagSpec, namesOf } from "./flags.ts";

type Values = Record<string, boolean | string | string[]>;

function findFlag(name: string): [string, FlagSpec] | undefined {
  return Object.entries<FlagSpec>(FLAGS).find(([, spec]) =>
    spec.syntax.includes(name) && namesOf(spec).includes(name)
  );
}

/** Reads the first flag, and removes its words from `rest`. It returns false if the flag is not plainly correct. */
function takeFlag(rest: string[], values: Values): boolean {
  const [, long, assigned, short, attached] = /^(?:(--[^=]+)(?:=(.*))?|(-[^-])(.+)?)$/s.exec(rest.shift()!) ??
    [];
  const [key, spec] = findFlag(long ?? short ?? "--") ?? [];
  if (!key || !spec) return false;
  if (!spec.syntax.includes("<")) {
    if (key === "noPrefix") values.prefix = false;
    else values[key] = true;
    if (attached) rest.unshift(`-${attached}`);
    return assigned === undefined && !attached?.startsWith("-");
  }
  const value = assigned ?? attached ?? rest.shift();
  if (value === undefined || spec.choices?.includes(value) === false) return false;
  values[key] = spec.repeats ? [...values[key] as string[] ?? [], value] : value;
  return true;
}

/** Returns nothing if the library must read the words. */
export function readCommonFlags(words: string[]): { flags: Flags; operands: string[] } | undefined {
  const values: Values = {};
  const rest = [...words];
  while (rest[0]?.startsWith("-")) if (!takeFlag(rest, values)) return undefined;
  const actions = Object.keys(values).filter((key) => key in ACTION_FLAGS);
  const hasConflict = actions.some((action) => actions.some((other) => areConflicting(action, other)));
  return hasConflict ? undefined : { flags: values, operands: rest };
}
