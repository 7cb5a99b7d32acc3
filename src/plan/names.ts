// From a name as written to the scripts that it means.

import { error, fail, isError, type Span, VrError } from "../base/errors.ts";
import { basename } from "../base/path.ts";
import { closest } from "../base/suggest.ts";
import { escapeRegExp, isNamespace, type Project, type Script, wildcardSource } from "../config/project.ts";
import type { Text } from "../shell/placeholders.ts";

export interface ResolvedName<Value extends Text = string> {
  script: Script;
  name: string;
  /** For a pattern script: the whole name, then each group. */
  match: Value[];
}

const LONGEST_NAME = 1000;
/** Each suggestion reads every name, so a huge file with a mistake in each script gets only the first few. */
const MOST_SUGGESTIONS = 50;

function usesMatch({ file, definition: { at } }: Script): boolean {
  return /\bmatch\b/.test(file.moduleFlags ? at.source.text : at.source.text.slice(at.start, at.end));
}

/** What people type that is not a script's name, and what they are after. */
function adviceFor(written: string): string | undefined {
  if (written.startsWith("-")) return "vr's flags go before the first name";
  if (["help", "init", "version", "list", "check", "clean", "watch"].includes(written)) {
    return `did you mean \`vr --${written}\`?`;
  }
  if (/\.(?:ya?ml|json)$/.test(written)) return "a script file is named with --file";
  if (/[\s,]/.test(written)) return "write several scripts as [a, b], and arguments as { name: [values] }";
  if (written.includes("/")) return "a file dependency starts with ./";
}

export class Names {
  readonly #project: Project;
  readonly #patterns: Script[] = [];
  readonly #runnable: Script[] = [];
  #suggestions = 0;

  constructor(project: Project) {
    this.#project = project;
    for (const script of project.scripts.values()) {
      if (!isNamespace(script)) (script.pattern ? this.#patterns : this.#runnable).push(script);
    }
  }

  /** The full names that a reference may stand for, nearest first. */
  #candidates(written: string, from?: { script: Script; name: string }): string[] {
    if (!from) return written.startsWith(":") ? [written, written.slice(1)] : [written];
    const { prefix } = from.script.file;
    if (written.startsWith("::")) return [prefix + written.slice(2)];
    if (written.startsWith(":")) return [written.slice(1), prefix + written.slice(1)];
    // Only nesting makes a scope: beside a flat `test:unit`, `build` does not mean `test:build`.
    const scopes = from.script.definition.scripts ? [`${from.name}:`] : [];
    for (let parent = from.script.parent; parent; parent = parent.parent) {
      scopes.push(
        `${parent.pattern ? from.name.split(":", parent.name.split(":").length).join(":") : parent.name}:`,
      );
    }
    for (let file = from.script.file; file.importer; file = file.importer.file) scopes.push(file.prefix);
    return [...scopes, ""].map((scope) => scope + written);
  }

  /** The scripts that a name means, or none. */
  find(written: string, from?: { script: Script; name: string }): ResolvedName[] {
    const candidates = this.#candidates(written, from);
    if (written.includes("*")) {
      for (const candidate of candidates) {
        const wildcard = new RegExp(`^${wildcardSource(candidate)}$`, "s");
        const found = this.#runnable.filter((script) =>
          script !== from?.script && wildcard.test(script.name)
        );
        if (found.length > 0) return found.map((script) => ({ script, name: script.name, match: [] }));
      }
    }
    const exact = candidates.map((name) => this.#project.scripts.get(name)).filter((script) =>
      script !== undefined
    );
    // A child called `build` that depends on `build` means the one further out.
    const script = exact.find((each) => each !== from?.script) ?? exact[0];
    if (script && !script.pattern) return [{ script, name: script.name, match: [] }];
    // A wildcard is not a name for a pattern to match, but Velociraptor let a plain script have `*` in its name.
    if (written.includes("*")) {
      return script && !usesMatch(script) ? [{ script, name: script.name, match: [] }] : [];
    }
    for (const name of candidates.filter((each) => each.length <= LONGEST_NAME)) {
      for (const script of this.#patterns) {
        const match = script.pattern!.exec(name);
        if (match) return [{ script, name, match: Array.from(match, (group) => group ?? "") }];
      }
    }
    return [];
  }

  resolve(written: string, from?: { script: Script; name: string }, at?: Span): ResolvedName[] {
    const found = this.find(written, from);
    // A file that could not be read may have held a match, and passing over it would look like success.
    const heads = written.includes("*")
      ? this.#candidates(written, from).map((name) => name.split("*")[0]!)
      : [];
    const hidden = this.#project.unreadableImports.filter(({ prefix }) =>
      heads.some((head) => head.startsWith(prefix) || prefix.startsWith(head))
    )
      .flatMap(({ diagnostics }) => diagnostics.filter(isError));
    if (hidden.length > 0) throw new VrError(hidden);
    if (found.length === 0 && !from && this.#project.main.config.abbreviations) {
      found.push(...this.#expand(written));
    }
    const mayExist = (name: string) =>
      this.#project.unloadedPrefixes.some((prefix) => name.startsWith(prefix) || name.startsWith("*"));
    if (found.length === 0 && this.#candidates(written, from).some(mayExist)) return [];
    if (found.length === 0) this.#unknown(written, this.#candidates(written, from), at);
    const [{ script, name }] = found as [ResolvedName];
    if (isNamespace(script)) {
      const children = [...this.#project.scripts.values()].filter((each) => each.parent === script);
      const hint = `name one of ${children.map((each) => each.name).join(", ")}, or all with '${name}:*'`;
      fail(`"${name}" only holds other scripts`, { at, hint });
    }
    return found;
  }

  /** `cre` is a prefix; `cH` and `b:w` give the start of each word. */
  #expand(written: string): ResolvedName[] {
    const starts = written.split(/(?=[A-Z:_-])/).map((part) => {
      return /^[A-Z]/.test(part)
        ? `(?:${part[0]}|[-_:]${part[0]!.toLowerCase()})${escapeRegExp(part.slice(1))}`
        : escapeRegExp(part);
    });
    const abbreviated = new RegExp(`^${starts.join("[a-z0-9]*")}`);
    const found = this.#runnable.filter((script) =>
      written && !script.definition.private && abbreviated.test(script.name)
    );
    if (found.length > 1) {
      fail(`"${written}" is short for several scripts`, {
        hint: found.map((script) => script.name).join(", "),
      });
    }
    return found.map((script) => ({ script, name: script.name, match: [] }));
  }

  #unknown(written: string, candidates: string[], at?: Span): never {
    const names = ++this.#suggestions > MOST_SUGGESTIONS ? [] : this.#runnable.map((script) => script.name);
    const match = candidates.map((name) => closest(name, names)).find(Boolean) ??
      names.find((name) => written && (name.endsWith(`:${written}`) || name.startsWith(written)));
    const isPattern = candidates.some((name) => this.#project.scripts.get(name)?.pattern);
    const hint = isPattern
      ? "it is a pattern: put a name in place of the *"
      : match
      ? `did you mean "${match}"?`
      : adviceFor(written) ??
        `\`vr --list\` shows the scripts of ${basename(this.#project.main.source.path)}`;
    const message = written.includes("*") ? `no script matches "${written}"` : `no script named "${written}"`;
    const causes = this.#project.unreadableImports
      .filter(({ prefix }) => candidates.some((name) => name.startsWith(prefix)))
      .flatMap(({ diagnostics }) => diagnostics);
    throw new VrError([...causes, error(message, { at, hint })]);
  }
}
