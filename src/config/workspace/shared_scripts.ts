// Applies `workspace.scripts` of the root's script file to the scripts of a member.

import { type Diagnostic, error, isError, warning } from "../../base/errors.ts";
import { isNull } from "../document.ts";
import {
  isNamespace,
  type LoadedPackage,
  mayHideHook,
  onlyAddsKeys,
  type Script,
  type ScriptFile,
  wildcardToRegExp,
} from "../project.ts";
import { type ScriptObject, sharedScript } from "../schema/definition.ts";
import { read } from "../schema/shape.ts";
import type { Package, Packages } from "./packages.ts";

/** Each entry is read separately, so that a mistake affects only the scripts that it applies to. */
export function readSharedScripts(file: ScriptFile | undefined): Map<string, Script> {
  const settings = file?.config.workspace;
  const entries = typeof settings === "object" ? settings.scripts?.entries.values() : undefined;
  return new Map([...entries ?? []].map(({ key, value }) => {
    const diagnostics: Diagnostic[] = [];
    const written = isNull(value) ? undefined : read(sharedScript, value, diagnostics);
    if (written?.scripts) {
      const hint = `write an entry for each, such as "${key.text}:name"`;
      diagnostics.push(error("a shared script cannot hold other scripts", { at: written.scripts, hint }));
    }
    if (mayHideHook(value, written)) {
      for (const each of diagnostics.filter(isError)) each.mayHideHook = true;
    }
    const definition = written ?? { kind: "object", at: key };
    return [key.text, { name: key.text, file: file!, at: key, definition, diagnostics }];
  }));
}

/** An entry, and the name that it stands for in one member. */
interface MemberEntry {
  name: string;
  entry: Script;
}

/** Lists the entries for a package. An entry that names the package comes later, and so does one without a wildcard. */
export function listEntriesFor(member: Package, packages: Packages, shared: Iterable<Script>): MemberEntry[] {
  const isMember = packages.memberAt(member.folder) !== undefined;
  const ranked = [...shared].flatMap((entry) => {
    const [, memberName = "", rest = ""] = /^([^:]+):(.+)$/s.exec(entry.name) ?? [];
    const named = memberName ? packages.find(memberName) : undefined;
    const rank = entry.name.includes("*") ? 0 : 1;
    const forThis = { name: rest, entry, rank: rank + 2 };
    if (named || !isMember) return named === member ? [forThis] : [];
    // A colon at the start says that no member's name follows.
    const forAll = { name: entry.name.replace(/^:/, ""), entry, rank };
    return memberName && packages.packageNamesOf(member).includes(memberName) ? [forAll, forThis] : [forAll];
  });
  return ranked.sort((a, b) => a.rank - b.rank);
}

function appliesTo(pattern: string, name: string): boolean {
  return pattern.includes("*") ? wildcardToRegExp(pattern).test(name) : pattern === name;
}

function hasCommand({ cmd, pll }: ScriptObject): boolean {
  return Boolean(cmd ?? pll);
}

function hasEmptyCommand({ cmd, defer }: ScriptObject): boolean {
  return Array.isArray(cmd) && cmd.length === 0 && !defer;
}

/** The last value of each key wins, except for the command. */
function mergeDefinitions(layers: ScriptObject[], { cmd, pll }: ScriptObject): ScriptObject {
  const merged: Record<string, unknown> = {};
  for (const layer of layers) {
    for (const [key, value] of Object.entries(layer)) if (value !== undefined) merged[key] = value;
  }
  return { ...layers[0]!, ...merged, cmd, pll };
}

export function applySharedScripts({ project, file }: LoadedPackage, entries: MemberEntry[]): void {
  if (entries.length === 0) return;
  const added = new Set<Script>();
  for (const { name, entry } of entries) {
    const fullName = file.prefix + name;
    if (!hasCommand(entry.definition) || name.includes("*") || project.scripts.has(fullName)) continue;
    const script = { ...entry, name: fullName, file, diagnostics: [] };
    project.scripts.set(fullName, script);
    added.add(script);
  }
  for (const script of project.scripts.values()) {
    if (script.file !== file || isNamespace(script)) continue;
    const name = script.name.slice(file.prefix.length);
    const matching = entries.filter((each) => appliesTo(each.name, name)).map(({ entry }) => entry);
    if (matching.length === 0) continue;
    const own = added.has(script) ? undefined : script.definition;
    const shared = matching.map(({ definition }) => definition);
    const givesCommand = (each: MemberEntry) =>
      each.name === name && each.entry.name.replace(/^:/, "") !== name && hasCommand(each.entry.definition) &&
      !hasEmptyCommand(each.entry.definition);
    const unused = own && hasCommand(own) ? entries.find(givesCommand)?.entry : undefined;
    if (unused) {
      script.diagnostics.push(
        warning("this command never runs, since the member has its own", { at: unused.at }),
      );
    }
    script.layers = own ? [...shared, own] : shared;
    // A task of a manifest keeps its place even if it has only dependencies.
    const keepsOwnCommand = own !== undefined && (script.manifestTask || !onlyAddsKeys(own));
    const withCommand = keepsOwnCommand ? own : shared.findLast(hasCommand) ?? own!;
    script.definition = mergeDefinitions(script.layers, withCommand);
    script.sharedKeys = (["inputs", "outputs"] as const).filter((key) =>
      script.definition[key] && !own?.[key]
    );
    if (!own && hasEmptyCommand(script.definition)) {
      const { kind, at, deps, all } = script.definition;
      Object.assign(script, { isStandIn: true, definition: { kind, at, deps, all, private: true } });
    }
    script.diagnostics.push(...matching.flatMap(({ diagnostics }) => diagnostics));
  }
}
