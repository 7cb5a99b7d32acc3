// Implements completion, hover and go-to-definition, with positions as offsets. These features look at the text around
// the cursor, because that works even while the user is typing and the file is incomplete.

import { type Span, unlessVrError } from "../base/errors.ts";
import { resolve } from "../base/path.ts";
import { showText } from "../shell/placeholders.ts";
import { isNamespace, type Project, type Script, type ScriptFile } from "../config/project.ts";
import { listScripts } from "../describe/listing.ts";
import { createNames } from "../plan/names/workspace_names.ts";
import { allCommandsOf } from "../plan/plan.ts";
import { planWithDiagnostics } from "../plan/planner.ts";
import { describeCommands } from "../describe/dry_run_text.ts";
import { describeScript } from "../plan/script_info.ts";
import { listTemplates } from "../describe/template_list.ts";

interface Suggestion {
  label: string;
  detail?: string;
  /** The place where the suggested name is defined. */
  at?: Span;
}

const NAME_CHARACTER = /[^\s"'`,[\]{}();&|<>]/;
const KEY = /(?:^|[\s{,"'])(\w+)["']?\s*:(?=\s|["'[]|$)/g;

export class Cursor {
  readonly file?: ScriptFile;
  /** The script whose definition contains the cursor. */
  readonly script?: Script;
  /** The name at the cursor. */
  readonly word: { start: number; end: number; text: string };
  readonly #textBefore: string;

  constructor(readonly project: Project, readonly place: { path: string; text: string; offset: number }) {
    const { path, text, offset } = place;
    this.file = project.files.find(({ source }) => source.path === path);
    const own = [...project.scripts.values()].filter((script) =>
      script.at.source === this.file?.source && script.at.start <= offset
    );
    this.script = own.at(-1);
    let [start, end] = [offset, offset];
    while (NAME_CHARACTER.test(text[start - 1] ?? " ")) start--;
    while (NAME_CHARACTER.test(text[end] ?? " ")) end++;
    if (end > offset && text[end - 1] === ":") end--;
    this.word = { start, end, text: text.slice(start, end) };
    this.#textBefore = text.slice(0, start);
  }

  get isInTemplate(): boolean {
    return /(?<!\$)\{\{ *$/.test(this.#textBefore.slice(-100));
  }

  /** The key whose value is being typed. It is the last key on this line, or the nearest less indented key above. */
  get #key(): string | undefined {
    const indentOf = (line: string) => /^[ \t]*(?:- )*/.exec(line)![0].length;
    const lines = this.#textBefore.split("\n").slice(-200);
    let line = lines.pop()!;
    // Closed braces are ignored. In `deps: [{ build: [cli] }, lint]`, the key is `build` at `cli` and `deps` at `lint`.
    const keyOf = (text: string) => [...text.replace(/\{[^{}]*\}/g, "").matchAll(KEY)].at(-1)?.[1];
    const indent = indentOf(line);
    while (!keyOf(line) && lines.length > 0) {
      const above = lines.pop()!;
      line = indentOf(above) < indent ? above : "";
    }
    return keyOf(line);
  }

  get expectsScript(): boolean {
    const isAfterVr = /(?<![\w./-])vr +(?:run +)?$/.test(this.#textBefore.slice(-100));
    return isAfterVr || ["deps", "after", "script", "default"].includes(this.#key ?? "");
  }

  findScripts(written: string): Script[] {
    const from = this.script && { script: this.script, name: this.script.name };
    return unlessVrError(() => createNames(this.project).find(written, from))?.map(({ script }) => script) ??
      [];
  }
}

function suggestTemplates(cursor: Cursor): Suggestion[] {
  return cursor.file ? listTemplates(cursor.file, cursor.script, (name) => cursor.findScripts(name)[0]) : [];
}

export function listSuggestions(cursor: Cursor): Suggestion[] {
  if (cursor.isInTemplate) return suggestTemplates(cursor);
  if (!cursor.expectsScript) return [];
  const prefix = cursor.file?.prefix ?? "";
  return listScripts(cursor.project)
    .filter((script) => !script.isPattern && script.name.startsWith(prefix))
    .map((script) => ({ label: script.name.slice(prefix.length), detail: script.summary }));
}

function templateAt(cursor: Cursor): Suggestion | undefined {
  if (!cursor.isInTemplate) return undefined;
  return suggestTemplates(cursor).find(({ label }) => label === cursor.word.text);
}

export function findDefinitions(cursor: Cursor): Span[] {
  const { file, word, place: { offset } } = cursor;
  const template = templateAt(cursor)?.at;
  if (template) return [template];
  const entry = file?.config.imports?.find((each) => each.file.start <= offset && offset <= each.file.end);
  if (!entry) return cursor.expectsScript ? cursor.findScripts(word.text).map(({ at }) => at) : [];
  const named = resolve(file!.folder, entry.file.text);
  const imported = cursor.project.files.filter(({ importer }) => importer?.file === file);
  const exact = imported.filter(({ source, folder }) => source.path === named || folder === named);
  return (exact.length > 0 ? exact : imported).map(({ source }) => ({ source, start: 0, end: 0 }));
}

function formatCodeBlock(lines: string[]): string {
  const text = lines.join("\n");
  const fence = "`".repeat(Math.max(2, ...(text.match(/`+/g) ?? []).map(({ length }) => length)) + 1);
  return `${fence}sh\n${text}\n${fence}`;
}

function joinParagraphs(...paragraphs: (string | undefined)[]): string | undefined {
  return paragraphs.filter(Boolean).join("\n\n") || undefined;
}

/** Returns Markdown that shows the final command under the cursor, or the commands of the script named there. */
export async function hover(cursor: Cursor): Promise<string | undefined> {
  const { project, script: own, word, place: { path, offset } } = cursor;
  const containsCursor = ({ source, start, end }: Span) =>
    source.path === path && start <= offset && offset <= end;
  let named: Script | undefined;
  if (own && containsCursor(own.at)) named = own;
  else if (cursor.expectsScript) named = cursor.findScripts(word.text)[0];
  const script = named ?? own;
  if (!script || isNamespace(script)) return undefined;
  const targets = [{ name: script.name, script }];
  const plan = await planWithDiagnostics(project, { mode: "static", targets });
  if (named) {
    return joinParagraphs(describeScript(named).description, formatCodeBlock(describeCommands(plan)));
  }
  const commands = plan.targets.flatMap(allCommandsOf);
  const command = commands.find(({ at }) => containsCursor(at));
  const template = templateAt(cursor);
  return joinParagraphs(
    template?.detail && `\`${template.label}\`: ${template.detail}`,
    command && formatCodeBlock([showText(command.text)]),
  );
}
