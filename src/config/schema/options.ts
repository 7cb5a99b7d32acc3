// The keys that are valid at the top level, on a script and on a step.

import { type Diagnostic, error, warning } from "../../base/errors.ts";
import { suggestNames } from "../../base/suggest.ts";
import { type Scalar, stringAt } from "../document.ts";
import {
  convert,
  describedAs,
  either,
  flag,
  list,
  map,
  matching,
  object,
  off,
  oneOf,
  oneOrMore,
  string,
  text,
  type Values,
  wholeNumber,
} from "./shape.ts";
import { OUTPUT_MODES, PERMISSIONS, SYSTEMS } from "./vocabulary.ts";

export interface Grant {
  name: string;
  scopes: boolean | Scalar[];
  /** The grant is a list item such as `write=app.log`. As in Velociraptor, its scope is added to inherited scopes. */
  extendsInherited?: boolean;
}

function parseGrant(key: Scalar, rest: Omit<Grant, "name">, report: Diagnostic[]): Grant[] {
  if (!PERMISSIONS.some((name) => name === key.text)) {
    const meant = key.text.replace(/^--(?:allow|deny)-/, "").replace(/^true$/, "all");
    const hint = suggestNames(meant, PERMISSIONS, "permissions");
    report.push(error(`unknown permission "${key.text}"`, { at: key, hint }));
    return [];
  }
  if (key.text === "all" && Array.isArray(rest.scopes)) {
    report.push(error('"all" takes true or false', { at: key, hint: "put the scope on read, write or net" }));
    return [];
  }
  return key.text === "hrtime" ? [] : [{ name: key.text === "plugin" ? "ffi" : key.text, ...rest }];
}

function splitAtEquals(entry: Scalar): [Scalar, Scalar | undefined] {
  const at = entry.text.indexOf("=");
  if (at === -1) return [entry, undefined];
  return [stringAt(entry, entry.text.slice(0, at)), stringAt(entry, entry.text.slice(at + 1))];
}

/** These words are booleans in YAML 1.1, and people still write them. */
const BOOLEAN_WORD = /^(?:yes|no|on|off|true|false)$/i;

const setting = convert(text, (value, at, report) => {
  const hint = "to switch something on or off, write true or false where the key takes them";
  if (BOOLEAN_WORD.test(value.text)) {
    report.push(warning(`"${value.text}" is read as text here`, { at, hint }));
  }
  return value;
});

const permissionEntry = convert(
  describedAs("a permission such as net or read=./data", text),
  (entry, _, report) => {
    const [name, scope] = splitAtEquals(entry);
    if (!scope) return parseGrant(name, { scopes: true }, report);
    // Quotes around the scope are removed. Velociraptor puts the entry into the command, where the shell removes them.
    const unquoted = stringAt(scope, scope.text.replace(/^(["'])(.*)\1$/s, "$2"));
    return parseGrant(name, { scopes: [unquoted], extendsInherited: true }, report);
  },
  { type: "string", pattern: `^(${PERMISSIONS.join("|")})(=|$)` },
);

const permissionMap = convert(
  map(either(flag, oneOrMore(setting))),
  (entries, _, report) => entries.flatMap(({ key, value }) => parseGrant(key, { scopes: value }, report)),
  { propertyNames: { enum: PERMISSIONS } },
);

const permissions = either(
  off,
  permissionMap,
  convert(oneOrMore(permissionEntry), (grants) => grants.flat()),
);

const v8Flags = either(
  off,
  map(either(flag, text)),
  oneOrMore(convert(text, (entry) => {
    const [key, value] = splitAtEquals(entry);
    return { key, value: value ?? true };
  })),
);

const envFile = either(
  convert(text, (path) => ({ path, optional: false })),
  object("EnvFile", { path: text, optional: flag }, { required: ["path"] }),
);

const path = either(off, setting);
const switchOrValue = either(flag, setting);
const switchOrValues = either(flag, oneOrMore(setting));

const denoFields = {
  allow: permissions,
  deny: permissions,
  config: path,
  tsconfig: path,
  importMap: path,
  imap: path,
  lock: path,
  cert: path,
  log: either(off, oneOf("Deno log levels", ["trace", "debug", "info"])),
  inspect: switchOrValue,
  inspectBrk: switchOrValue,
  inspectWait: switchOrValue,
  reload: switchOrValues,
  watch: switchOrValues,
  cachedOnly: flag,
  noCheck: either(flag, oneOf("values of noCheck", ["remote"])),
  noRemote: flag,
  quiet: flag,
  frozen: flag,
  check: either(flag, oneOf("values of check", ["all"])),
  shuffle: either(flag, convert(wholeNumber(0), String)),
  unstable: either(flag, oneOrMore(convert(matching("a feature name", /^[a-z][a-z0-9-]*$/), (s) => s.text))),
  v8Flags,
  denoArgs: either(off, list(string)),
};

export const optionFields = {
  ...denoFields,
  env: either(off, map(text, matching("a variable name", /^[^=]+$/))),
  envFile: either(off, oneOrMore(envFile)),
  cwd: path,
  os: either(off, oneOrMore(oneOf("systems", SYSTEMS))),
  output: either(off, oneOf("output modes", OUTPUT_MODES)),
  cache: flag,
  clean: either(flag, oneOf("values of clean", ["if-needed"])),
  runner: either(off, text),
  pinRunner: flag,
};

export type DenoOptionKey = keyof typeof denoFields;

export type Options = Values<typeof optionFields>;
