// Hides the values of env files in vr's own messages. It searches the finished text, because a value can get there by
// routes that vr does not see: through a command's output, a file's name, or the arguments of a nested vr.

import { type Diagnostic, VrError } from "../base/errors.ts";
import { escapeGlob } from "../files/glob_text.ts";
import { resolve } from "../base/path.ts";

/** A shorter value often occurs by chance, so vr hides it only if it knows that the value was used. */
const MIN_SEARCH_LENGTH = 4;
/** A shorter value that was not used is hidden only where it is a whole word. */
const MIN_SUBSTRING_LENGTH = 8;

interface Secret {
  name: string;
  value: string;
  /** A template or a variable has put the value into the plan. */
  isUsed: boolean;
}

/** Lists the ways in which a message may spell a value: quoted, escaped, as a path, or one line at a time. */
function listSpellings(value: string): string[] {
  const parts = [value.trim(), resolve("/", `./${value}`).slice(1), ...value.split(/\r?\n/)];
  return [
    value,
    JSON.stringify(value).slice(1, -1),
    escapeGlob(value),
    value.replaceAll("'", "'\\''"),
    value.replaceAll("'", "''"),
    value.replace(/['\\]/g, "\\$&"),
    value.replace(/["$`\\]/g, "\\$&"),
    value.replace(/[$`\\]/g, "\\$&"),
    value.replace(/["$\\]/g, "\\$&"),
    value.replace(/[`$"]/g, "`$&"),
    ...parts.filter((part) => part.length >= MIN_SEARCH_LENGTH),
  ];
}

function* findOccurrences(text: string, spelling: string, asWholeWord: boolean) {
  const isWordPart = (index: number) => /\w/.test(text[index] ?? "");
  for (let start = text.indexOf(spelling); start !== -1; start = text.indexOf(spelling, start + 1)) {
    const end = start + spelling.length;
    if (!asWholeWord || !(isWordPart(start - 1) || isWordPart(end))) yield { start, end };
  }
}

export class Secrets {
  readonly #byValue = new Map<string, Secret>();
  readonly #revealed = new Set<string>();

  /** `isPublic` says whether a text appears in a script file. Hiding such a text would only confuse the reader. */
  constructor(readonly isPublic: (text: string) => boolean) {}

  add(secret: Secret): void {
    if (secret.value && !this.#byValue.get(secret.value)?.isUsed) this.#byValue.set(secret.value, secret);
  }

  /** If a text is the value of a secret, this notes that the value is used. */
  noteUse(text: string): void {
    const secret = this.#byValue.get(text);
    if (secret) secret.isUsed = true;
  }

  /** Stops hiding a value. A longer value that contains it stays hidden. */
  reveal(value: string): void {
    this.#revealed.add(value);
  }

  list(): Secret[] {
    return [...this.#byValue.values()].filter(({ value }) => !this.#revealed.has(value));
  }

  #findRanges({ name, value, isUsed }: Secret, text: string): { name: string; start: number; end: number }[] {
    if (!isUsed && (value.length < MIN_SEARCH_LENGTH || /^(?:true|false)$/.test(value))) return [];
    const asWholeWord = value.length < (isUsed ? MIN_SEARCH_LENGTH : MIN_SUBSTRING_LENGTH);
    const spellings = [...new Set(listSpellings(value))];
    const ranges = spellings.flatMap((spelling) => [...findOccurrences(text, spelling, asWholeWord)]);
    if (ranges.length === 0 || (!isUsed && this.isPublic(value))) return [];
    return ranges.map((range) => ({ name, ...range }));
  }

  /** Replaces each secret value with its template, such as `{{ env.TOKEN }}`. */
  hide(text: string): string {
    const ranges = this.list().flatMap((secret) => this.#findRanges(secret, text));
    let hidden = "";
    let done = 0;
    for (const { name, start, end } of ranges.sort((a, b) => a.start - b.start || b.end - a.end)) {
      if (start >= done) hidden += `${text.slice(done, start)}{{ env.${name} }}`;
      done = Math.max(done, end);
    }
    return hidden + text.slice(done);
  }

  /** Waits for `work`, and hides the values in any error that it throws. */
  async hideInErrors<T>(work: Promise<T>): Promise<T> {
    try {
      return await work;
    } catch (thrown) {
      if (thrown instanceof VrError) throw new VrError(this.hideIn(thrown.diagnostics));
      if (thrown instanceof Error) {
        thrown.stack = thrown.stack && this.hide(thrown.stack);
        Reflect.set(thrown, "message", this.hide(thrown.message));
      }
      throw thrown;
    }
  }

  hideIn(diagnostics: Diagnostic[]): Diagnostic[] {
    return diagnostics.map((each) => ({
      ...each,
      message: this.hide(each.message),
      hint: each.hint && this.hide(each.hint),
    }));
  }
}
