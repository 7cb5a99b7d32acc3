// Text from outside must never be read as code, so it travels inside the author's text as a mark: JSON between
// two NULs, which neither a command nor a path can hold. Marks become text only once their place is known.

/** Where a mark stands in a command. In `raw`, only a closed value can stand, and needs no quoting. */
export type Place = "bare" | "double" | "single" | "raw";

export interface Mark {
  /** The value: one word, or any number with `list`. */
  words?: string[];
  /** The name of a value that is not known yet. */
  late?: string;
  list?: boolean;
  /** A number, a boolean or one of the author's choices: not free text. */
  closed?: boolean;
  /** From an env file, so never printed. */
  secret?: boolean;
  /** Set on a late mark once the command around it is final. */
  place?: Place;
}

export function mark(value: Mark): string {
  return `\0${JSON.stringify(value)}\0`;
}

export function hasMarks(text: string): boolean {
  return text.includes("\0");
}

/** Maps the marks of a text, and the text between them. */
export function mapMarks(
  text: string,
  onMark: (mark: Mark) => string,
  onText = (text: string) => text,
): string {
  return text.split("\0").map((part, index) => index % 2 ? onMark(JSON.parse(part)) : onText(part)).join("");
}

export function marksIn(text: string): Mark[] {
  return text.split("\0").filter((_, index) => index % 2).map((part) => JSON.parse(part));
}

/** Marks a value as outside text. Late marks in it stay as they are. */
export function outside(value: string, traits: Mark = {}): string {
  if (!hasMarks(value)) return mark({ ...traits, words: [value] });
  return mapMarks(value, mark, (text) => text && mark({ ...traits, words: [text] }));
}

/** Puts the known values in as they are, for text that no shell reads. */
export function plain(text: string): string {
  return mapMarks(text, (each) => each.words?.join(" ") ?? mark(each));
}

/** For people: late values show as their templates. */
export function shown(text: string): string {
  return mapMarks(text, (each) => each.words?.join(" ") ?? `{{ ${each.late} }}`);
}
