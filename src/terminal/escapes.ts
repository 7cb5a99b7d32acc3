// Recognizes the escape sequences that programs send to a terminal.

/** Matches a control sequence, a text command such as a link or a title, or a short sequence such as a reset. */
export const ESCAPE =
  /\x1b(?:\[[0-?]*[ -/]*[@-~]|[\]PX^_][^\x07\x1b]*(?:\x07|\x1b\\)|[ -/]*[0-OQ-WYZ\\`-~])/g;

const UNFINISHED_ESCAPE = /\x1b(?:\[[0-?]*[ -/]*|[\]PX^_][^\x07\x1b\n]{0,4096}\x1b?|[ -/]*)$/;

/** Decodes chunks of output, and holds back a character or an escape sequence until it is complete. */
export class TerminalDecoder {
  readonly #decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  #unfinished = "";

  decode(bytes: Uint8Array): string {
    const text = this.#unfinished + this.#decoder.decode(bytes, { stream: true });
    this.#unfinished = text.includes("\x1b") ? UNFINISHED_ESCAPE.exec(text)?.[0] ?? "" : "";
    return text.slice(0, text.length - this.#unfinished.length);
  }
}

export function withoutEscapes(text: string): string {
  return text.includes("\x1b") ? text.replace(ESCAPE, "") : text;
}
