// A pseudo-terminal lets vr read the output of a command, while the command believes that it writes to a terminal.

import { actsAsLinux } from "../system/platform.ts";
import { DescriptorReader, MAX_DESCRIPTOR } from "./descriptors.ts";
import { type Libc, loadLibc, O_CLOEXEC, O_NOCTTY, O_RDWR, openFile, STRUCT_BYTES } from "../system/libc.ts";

const TIOCSWINSZ = 0x5414n;
const OUTPUT_FLAGS_INDEX = 1;
const OPOST = 1;
const MIN_COLUMNS = 20;

export class Pty {
  static readonly #open = new Set<Pty>();
  readonly #reader: DescriptorReader;
  /** vr holds the command's side open until the command has ended. Otherwise a read could see the end too early. */
  #secondary?: number;

  private constructor(
    readonly libc: Libc,
    readonly descriptor: number,
    readonly path: string,
    readonly margin: number,
  ) {
    this.#reader = new DescriptorReader(descriptor);
    this.#secondary = openFile(libc, path, O_RDWR | O_NOCTTY);
    // The real terminal turns each line feed into two characters, so this one must not.
    const mode = new Uint32Array(STRUCT_BYTES / 4);
    libc.tcgetattr(descriptor, mode);
    mode[OUTPUT_FLAGS_INDEX]! &= ~OPOST;
    libc.tcsetattr(descriptor, 0, mode);
    this.#resize();
    Pty.#open.add(this);
  }

  /** It is `margin` columns narrower than the real terminal. It returns nothing if the system gives none. */
  static open(margin = 0): Pty | undefined {
    const libc = actsAsLinux() ? loadLibc() : undefined;
    const descriptor = libc?.posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC) ?? -1;
    if (!libc || descriptor === -1) return undefined;
    const isUsable = descriptor <= MAX_DESCRIPTOR && libc.grantpt(descriptor) === 0 &&
      libc.unlockpt(descriptor) === 0;
    const name = isUsable ? libc.ptsname(descriptor) : null;
    if (name) return new Pty(libc, descriptor, Deno.UnsafePointerView.getCString(name), margin);
    libc.close(descriptor);
  }

  /** Returns whether any pseudo-terminal is open. */
  static resizeAll(): boolean {
    for (const each of Pty.#open) each.#resize();
    return Pty.#open.size > 0;
  }

  /** After a run, one is still open only if a background process writes to it. */
  static listOpen(): Pty[] {
    return [...Pty.#open];
  }

  #resize(): void {
    try {
      const { columns, rows } = Deno.consoleSize();
      const width = Math.max(columns - this.margin, Math.min(columns, MIN_COLUMNS));
      this.libc.ioctl(this.descriptor, TIOCSWINSZ, Uint16Array.of(rows, width, 0, 0));
    } catch { /* The real terminal is gone. */ }
  }

  /** Returns nothing once no process has the terminal open. The bytes are valid until the next call. */
  async read(): Promise<Uint8Array | undefined> {
    const bytes = await this.#reader.read();
    if (!bytes) this.close();
    return bytes;
  }

  /** The command reads these bytes as keys. */
  type(bytes: Uint8Array): void {
    if (Pty.#open.has(this)) this.libc.write(this.descriptor, bytes, BigInt(bytes.length));
  }

  /** Call it when the command has ended. */
  release(): void {
    if (this.#secondary !== undefined) this.libc.close(this.#secondary);
    this.#secondary = undefined;
  }

  close(): void {
    if (!Pty.#open.delete(this)) return;
    this.release();
    this.#reader.close();
    this.libc.close(this.descriptor);
  }
}
