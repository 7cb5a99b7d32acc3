// A value from outside the script file, such as an argument, must never be read as shell code. So it stays a
// placeholder inside the author's text until the lexer has found how it is quoted. Then it is escaped once, and never
// expanded again. Only this module knows how such text is stored.

/** The kind of quotes around a placeholder. `raw` means no escaping, so only a restricted value is allowed there. */
export type QuoteContext = "bare" | "double" | "single" | "raw";

export interface Placeholder {
  /** The value, if it is known. It is one word, or any number of words if `isList` is set. */
  words?: string[];
  /** The name of the value, such as `arg.target`, if it is not known yet. */
  unresolved?: string;
  isList?: boolean;
  /** The value is a number, a boolean or one of the author's choices. It is not free text. */
  isRestricted?: boolean;
  /** The value comes from an env file, so vr never prints it. */
  isSecret?: boolean;
  /** vr sets this on an unresolved placeholder when the command around it is final. */
  quoteContext?: QuoteContext;
}

/** Represents a placeholder in an outline (see `outlineOf`). No command or path can contain this character. */
export const PLACEHOLDER = "\0";

/** Text with at least one placeholder. It is not a string, so it cannot reach a shell or a path by mistake. */
class TextWithPlaceholders {
  readonly #outline: string;
  readonly #placeholders: Placeholder[];

  constructor(outline: string, placeholders: Placeholder[]) {
    this.#outline = outline;
    this.#placeholders = placeholders;
  }

  static open(text: Text): { outline: string; placeholders: Placeholder[] } {
    return isPlain(text)
      ? { outline: text, placeholders: [] }
      : { outline: text.#outline, placeholders: text.#placeholders };
  }

  /** Fingerprints hold this form, so a change to it would make stored state and cache entries unusable. */
  toJSON(): string {
    return renderText(this, ({ isRestricted, isSecret, unresolved, words, isList, quoteContext }) => {
      const stored = {
        closed: isRestricted,
        secret: isSecret,
        late: unresolved,
        words,
        list: isList,
        place: quoteContext,
      };
      return PLACEHOLDER + JSON.stringify(stored) + PLACEHOLDER;
    });
  }

  toString(): never {
    throw new TypeError("text with placeholders was used as a string");
  }
}

export type Text = string | TextWithPlaceholders;

export function isPlain(text: Text): text is string {
  return typeof text === "string";
}

function textFrom(outline: string, placeholders: Placeholder[]): Text {
  return placeholders.length === 0 ? outline : new TextWithPlaceholders(outline, placeholders);
}

export function placeholder(value: Placeholder): Text {
  return textFrom(PLACEHOLDER, [value]);
}

/**
 * Returns the outline of a text: a string with one `PLACEHOLDER` character for each placeholder. All offsets into a
 * `Text` are offsets into its outline.
 */
export function outlineOf(text: Text): string {
  return isPlain(text) ? text : TextWithPlaceholders.open(text).outline;
}

export function placeholdersIn(text: Text): Placeholder[] {
  return TextWithPlaceholders.open(text).placeholders;
}

export function isSameText(a: Text, b: Text): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

export function joinText(parts: readonly Text[], separator = ""): Text {
  return textFrom(parts.map(outlineOf).join(separator), parts.flatMap(placeholdersIn));
}

export function concatText(...parts: Text[]): Text {
  return joinText(parts);
}

export function sliceText(text: Text, start: number, end?: number): Text {
  if (isPlain(text)) return text.slice(start, end);
  const { outline, placeholders } = TextWithPlaceholders.open(text);
  const countIn = (part: string) => part.split(PLACEHOLDER).length - 1;
  const [slice, skipped] = [outline.slice(start, end), countIn(outline.slice(0, start))];
  return textFrom(slice, placeholders.slice(skipped, skipped + countIn(slice)));
}

/** Edits the outline of a text. `edit` may drop placeholders only from the end. */
export function editOutline(text: Text, edit: (outline: string) => string): Text {
  const outline = edit(outlineOf(text));
  return isPlain(text)
    ? outline
    : textFrom(outline, placeholdersIn(text).slice(0, outline.split(PLACEHOLDER).length - 1));
}

function mapParts<T>(
  text: Text,
  onPlaceholder: (each: Placeholder, offset: number) => T,
  onText: (part: string) => T,
): T[] {
  if (isPlain(text)) return [onText(text)];
  const { outline, placeholders } = TextWithPlaceholders.open(text);
  let offset = -1;
  return outline.split(PLACEHOLDER).flatMap((part, index) => {
    offset += part.length + 1;
    const next = placeholders[index];
    return next ? [onText(part), onPlaceholder(next, offset)] : [onText(part)];
  });
}

/** Replaces the placeholders of a text, and the parts between them, from left to right. */
export function mapText(
  text: Text,
  onPlaceholder: (each: Placeholder, offset: number) => Text,
  onText: (part: string) => Text = (part) => part,
): Text {
  return joinText(mapParts(text, onPlaceholder, onText));
}

/** Like `mapText`, but every replacement is a plain string, and so is the result. */
export function renderText(
  text: Text,
  onPlaceholder: (each: Placeholder) => string,
  onText: (part: string) => string = (part) => part,
): string {
  return mapParts(text, onPlaceholder, onText).join("");
}

/** Makes a value literal, so that no shell or template expands it. Unresolved placeholders in it do not change. */
export function asLiteral(value: Text, properties: Placeholder = {}): Text {
  const wrap = (part: string) => placeholder({ ...properties, words: [part] });
  return isPlain(value) ? wrap(value) : mapText(value, placeholder, (part) => part && wrap(part));
}

/** Makes each word literal, and puts spaces between them. */
export function asLiteralWords(words: Text[]): Text {
  return joinText(words.map((word) => asLiteral(word)), " ");
}

/** Inserts the known values without escaping. Use it only for text that no shell reads. */
export function fillKnown(text: Text): Text {
  return isPlain(text) ? text : mapText(text, (each) => each.words?.join(" ") ?? placeholder(each));
}

/** Returns the text for people to read. An unresolved value shows as its template. */
export function showText(text: Text): string {
  if (isPlain(text)) return text;
  return renderText(text, (each) => each.words?.join(" ") ?? `{{ ${each.unresolved} }}`);
}
