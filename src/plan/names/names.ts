// Resolves a name, as the user wrote it, to the scripts of one project that it refers to.

import { error, fail, isError, type Span, VrError } from "../../base/errors.ts";
import { basename } from "../../base/path.ts";
import { findClosest } from "../../base/suggest.ts";
import {
  escapeRegExp,
  isNamespace,
  type Project,
  type Script,
  wildcardToRegExp,
} from "../../config/project.ts";
import type { Text } from "../../shell/placeholders.ts";
import { localName } from "../script_info.ts";

export interface ResolvedName<Value extends Text = string> {
  script: Script;
  name: string;
  /** For a pattern script, the whole name and then each capture group. */
  match: Value[];
}

/** The script that holds a reference, and the name that it was asked for by. */
export interface Referrer {
  script: Script;
  name: string;
}

const MAX_NAME_LENGTH = 1000;
/** A suggestion must compare every name. The limit keeps vr fast on a huge file with a mistake in each script. */
const MAX_SUGGESTIONS = 50;

export function underOwnName(script: Script): ResolvedName {
  return { script, name: script.name, match: [] };
}

export function describeUnknownName(written: string): string {
  return written.includes("*") ? `no script matches "${written}"` : `no script named "${written}"`;
}

function usesMatch({ file, definition: { at } }: Script): boolean {
  return /\bmatch\b/.test(file.moduleFlags ? at.source.text : at.source.text.slice(at.start, at.end));
}

/** Returns a hint for common input that is not a script's name, such as a flag or a file name. */
function findHint(written: string): string | undefined {
  if (written.startsWith("^")) return "^ means the members that a member of a workspace depends on";
  if (written.startsWith("-")) return "vr's flags go before the first name";
  if (["help", "init", "version", "list", "check", "clean", "watch"].includes(written)) {
    return `did you mean \`vr --${written}\`?`;
  }
  if (/\.(?:ya?ml|json)$/.test(written)) return "a script file is named with --file";
  if (/[\s,]/.test(written)) return "write several scripts as [a, b], and arguments as { name: [values] }";
  if (written.includes("#")) return `write ${written.replace("#", ":")}`;
  if (written.includes("/")) return "a file dependency starts with ./";
}

/** Throws if a name has led to a script that only holds other scripts. */
export function requireRunnable(found: ResolvedName[], at?: Span): ResolvedName[] {
  const [first] = found;
  if (!first || !isNamespace(first.script)) return found;
  const { name, script } = first;
  const children = [...script.definition.scripts!.entries.keys()].map((key) => `${script.name}:${key}`);
  const hint = `name one of ${children.join(", ")}, or all with '${name}:*'`;
  fail(`"${name}" only holds other scripts`, { at, hint });
}

export class NameResolver {
  readonly #project: Project;
  readonly #patterns: Script[] = [];
  readonly #runnable: Script[] = [];
  #suggestionCount = 0;

  constructor(project: Project) {
    this.#project = project;
    for (const script of project.scripts.values()) {
      if (isNamespace(script)) continue;
      if (script.pattern) this.#patterns.push(script);
      else this.#runnable.push(script);
    }
  }

  /** Lists the full names that a reference may mean. The name in the innermost scope comes first. */
  listCandidates(written: string, from?: Referrer): string[] {
    if (!from) return written.startsWith(":") ? [written, written.slice(1)] : [written];
    const { prefix } = from.script.file;
    const top = this.#project.main.prefix;
    if (written.startsWith("::")) return [prefix + written.slice(2)];
    if (written.startsWith(":")) return [top + written.slice(1), prefix + written.slice(1)];
    // Only nested scripts create a scope. In a top-level script named `test:unit`, `build` does not mean `test:build`.
    const scopes = from.script.definition.scripts ? [`${from.name}:`] : [];
    for (let parent = from.script.parent; parent; parent = parent.parent) {
      const name = parent.pattern
        ? from.name.split(":", parent.name.split(":").length).join(":")
        : parent.name;
      scopes.push(`${name}:`);
    }
    for (let file = from.script.file; file.importer; file = file.importer.file) scopes.push(file.prefix);
    return [...scopes, top].map((scope) => scope + written);
  }

  /** Returns the scripts that a name refers to. The list is empty if there are none. */
  find(written: string, from?: Referrer): ResolvedName[] {
    return this.findAmong(this.listCandidates(written, from), written.includes("*"), from);
  }

  /** Returns the scripts of the first full name that has any. */
  findAmong(candidates: string[], hasWildcard: boolean, from?: Referrer): ResolvedName[] {
    for (const wildcard of hasWildcard ? candidates.map(wildcardToRegExp) : []) {
      const found = this.#runnable.filter((script) =>
        script !== from?.script && wildcard.test(script.file.prefix + localName(script))
      );
      if (found.length > 0) return found.map(underOwnName);
    }
    const exact = candidates.flatMap((name) => this.#project.scripts.get(name) ?? []);
    // If a nested script named `build` depends on `build`, it means the script in an outer scope.
    const script = exact.find((each) => each !== from?.script) ?? exact[0];
    if (script && !script.pattern) return [underOwnName(script)];
    // A name with a wildcard is not matched against pattern scripts. But Velociraptor allowed `*` in the name of a
    // plain script, so vr accepts an exact name if that script does not use `match`.
    if (hasWildcard) return script && !usesMatch(script) ? [underOwnName(script)] : [];
    for (const name of candidates.filter((each) => each.length <= MAX_NAME_LENGTH)) {
      for (const script of this.#patterns) {
        const match = script.pattern!.exec(name);
        if (match) return [{ script, name, match: Array.from(match, (group) => group ?? "") }];
      }
    }
    return [];
  }

  /** Like `find`, but it also expands an abbreviation, and throws if a match may be hidden in a broken file. */
  findChecked(written: string, from?: Referrer): ResolvedName[] {
    const found = this.find(written, from);
    // An import that vr could not read may contain a match. If vr ignored it, an incomplete run would look successful.
    const fixedPrefixes = written.includes("*")
      ? this.listCandidates(written, from).map((name) => name.split("*")[0]!)
      : [];
    const importErrors = this.#project.unreadableImports
      .filter(({ prefix }) =>
        fixedPrefixes.some((fixed) => fixed.startsWith(prefix) || prefix.startsWith(fixed))
      )
      .flatMap(({ diagnostics }) => diagnostics.filter(isError));
    if (importErrors.length > 0) throw new VrError(importErrors);
    const mayAbbreviate = found.length === 0 && !from && this.#project.main.config.abbreviations;
    return mayAbbreviate ? this.#expandAbbreviation(written) : found;
  }

  resolve(written: string, from?: Referrer, at?: Span): ResolvedName[] {
    const found = this.findChecked(written, from);
    if (found.length > 0) return requireRunnable(found, at);
    const candidates = this.listCandidates(written, from);
    const mayExist = (name: string) =>
      this.#project.unloadedPrefixes.some((prefix) => name.startsWith(prefix) || name.startsWith("*"));
    return candidates.some(mayExist) ? [] : this.#failUnknown(written, candidates, at);
  }

  /** Finds the script for an abbreviation. It is a prefix (`cre`), or the start of each word (`cH`, `b:w`). */
  #expandAbbreviation(written: string): ResolvedName[] {
    const starts = written.split(/(?=[A-Z:_-])/).map((part) => {
      return /^[A-Z]/.test(part)
        ? `(?:${part[0]}|[-_:]${part[0]!.toLowerCase()})${escapeRegExp(part.slice(1))}`
        : escapeRegExp(part);
    });
    const abbreviated = new RegExp(`^${starts.join("[a-z0-9]*")}`);
    const found = this.#runnable.filter((script) =>
      written && !script.definition.private && abbreviated.test(script.name)
    );
    const hint = found.map((script) => script.name).join(", ");
    if (found.length > 1) fail(`"${written}" is short for several scripts`, { hint });
    return found.map(underOwnName);
  }

  #failUnknown(written: string, candidates: string[], at?: Span): never {
    this.#suggestionCount++;
    const names = this.#suggestionCount > MAX_SUGGESTIONS ? [] : this.#runnable.map((script) => script.name);
    const match = candidates.map((name) => findClosest(name, names)).find(Boolean) ??
      names.find((name) => written && (name.endsWith(`:${written}`) || name.startsWith(written)));
    const isPattern = candidates.some((name) => this.#project.scripts.get(name)?.pattern);
    const fileName = basename(this.#project.main.source.path);
    let hint = findHint(written) ?? `\`vr --list\` shows the scripts of ${fileName}`;
    if (isPattern) hint = "it is a pattern: put a name in place of the *";
    else if (match) hint = `did you mean "${match}"?`;
    const causes = this.#project.unreadableImports
      .filter(({ prefix }) => candidates.some((name) => name.startsWith(prefix)))
      .flatMap(({ diagnostics }) => diagnostics);
    throw new VrError([...causes, error(describeUnknownName(written), { at, hint })]);
  }
}
