// Records everything that vr looks at while it plans, as tests for bash. It stands in for the `Deno` object, so no
// feature can forget to report a read. Any call that it does not know makes the record unusable.

import { concat, isMissingError } from "../base/files.ts";
import { MODULE_EXTENSION } from "../config/find.ts";
import { quote } from "../shell/quoting.ts";

/** Beyond these sizes, the checks would take about as long as Deno's start. */
const MAX_CHECKS = 1000;
const MAX_TEXT_LENGTH = 100_000;

/** These cannot change between two calls of one installation. The saved launch checks the folder itself. */
const CONSTANTS = ["build", "version", "errors", "mainModule", "execPath", "uid", "cwd", "args", "exit"];

/** Only the values of these variables are saved, because any other one may be a secret. */
const PUBLIC_VARIABLE =
  /^(?:PATH|HOME|SHELL|USER|XDG_\w+|VR_(?:SHELL|LOG|HOOKS|CALLERS)|GIT_CONFIG_GLOBAL|npm_config_script_shell)$/;

const TEST_BY_KIND: Record<string, string> = { isFile: "-f", isDirectory: "-d", isFifo: "-p" };

const word = (text: string) => quote(text, "sh");

export class Recorder {
  /** Expressions for `[[ ]]`. */
  readonly tests = new Set<string>();
  /** Calls of the functions in `saved_launch.sh`. */
  readonly calls = new Set<string>();
  /** The text of each file that vr read. `calls` holds a copy. */
  readonly texts = new Map<string, string>();
  readonly #deno = Deno;
  #isUsable = true;
  #textLength = 0;

  constructor() {
    const { env, statSync, lstatSync, readTextFileSync, readDirSync, realPathSync, openSync } = Deno;
    const getVariable = (name: string) => this.#getVariable(name, env);
    const recording: Record<string | symbol, unknown> = {
      env: this.#allowOnly({ get: getVariable }, env),
      statSync: (path: string) => this.#describe(path, this.#try(path, statSync)),
      lstatSync: (path: string) => this.#describe(path, this.#try(path, lstatSync), { followsLinks: false }),
      readTextFileSync: (path: string) => this.#addText(path, this.#try(path, readTextFileSync)),
      readDirSync: (path: string) => this.#addListing(path, this.#try(path, () => [...readDirSync(path)])),
      realPathSync: (path: string) => this.#addRealPath(path, this.#try(path, realPathSync)),
      openSync: (path: string, options?: Deno.OpenOptions) =>
        options ? this.#giveUp(openSync(path, options)) : this.#follow(path, this.#try(path, openSync)),
    };
    for (const name of CONSTANTS) recording[name] = Reflect.get(Deno, name);
    Object.defineProperty(globalThis, "Deno", { value: this.#allowOnly(recording, Deno) });
  }

  /** Stops recording, and returns whether the checks cover all that vr looked at. */
  stop(): boolean {
    Object.defineProperty(globalThis, "Deno", { value: this.#deno });
    return this.#isUsable;
  }

  #giveUp<T>(result: T): T {
    this.#isUsable = false;
    this.stop();
    return result;
  }

  #allowOnly<T extends object>(known: Record<string | symbol, unknown>, real: T): T {
    const get = (_: object, key: string | symbol) => {
      if (key in known) return known[key];
      const value = this.#giveUp(Reflect.get(real, key));
      return typeof value === "function" && real !== this.#deno ? value.bind(real) : value;
    };
    return new Proxy({}, { get }) as T;
  }

  #test(expression: string, holds = true): void {
    this.tests.add(holds ? expression : `! ${expression}`);
    if (this.tests.size > MAX_CHECKS) this.#giveUp(undefined);
  }

  #try<T>(path: string, read: (path: string) => T): T {
    if (!path.startsWith("/")) this.#giveUp(undefined);
    try {
      return read(path);
    } catch (thrown) {
      if (!isMissingError(thrown)) this.#giveUp(undefined);
      this.#test(`-e ${word(path)}`, false);
      if (read === this.#deno.lstatSync) this.#test(`-h ${word(path)}`, false);
      throw thrown;
    }
  }

  #getVariable(name: string, env: Deno.Env): string | undefined {
    let value: string | undefined;
    try {
      value = env.get(name);
    } catch (thrown) {
      throw this.#giveUp(thrown);
    }
    // The launcher and bash have their own values for some names.
    const isCheckable = /^[A-Za-z]\w*$/.test(name) && (value === undefined || PUBLIC_VARIABLE.test(name));
    if (!isCheckable) return this.#giveUp(value);
    this.#test(`\${vr_env[${name}]+set}`, value !== undefined);
    if (value !== undefined) this.#test(`\${vr_env[${name}]-} == ${word(value)}`);
    return value;
  }

  /** Returns the information in a form that records each field when it is read. */
  #describe<T extends Deno.DirEntry | Deno.FileInfo>(path: string, info: T, { followsLinks = true } = {}): T {
    const file = word(path);
    if (!followsLinks) this.#test(`-h ${file}`, info.isSymlink);
    const isLink = !followsLinks && info.isSymlink;
    if (!isLink) this.#test(`-e ${file}`);
    const get = (_: T, key: string | symbol) => {
      const value = Reflect.get(info, key);
      if (key === "name" || key === "then" || key === "isSymlink") return value;
      if (typeof key === "string" && key in TEST_BY_KIND) {
        if (!isLink) this.#test(`${TEST_BY_KIND[key]} ${file}`, Boolean(value));
      } else if (key === "mode" && !isLink) this.#test(`-x ${file}`, Boolean(Number(value) & 0o111));
      else if (key === "uid" && value === this.#deno.uid()) this.#test(`-O ${file}`);
      else this.#giveUp(undefined);
      return value;
    };
    return new Proxy(info, { get });
  }

  #addText(path: string, text: string): string {
    this.#textLength += text.length;
    // vr reads a module before it imports it, and the recorder cannot see what an import reads.
    if (MODULE_EXTENSION.test(path) || this.#textLength > MAX_TEXT_LENGTH || /[\0\ufffd]/.test(text)) {
      return this.#giveUp(text);
    }
    this.texts.set(path, text);
    this.calls.add(`vr_holds ${word(path)} ${word(text)}`);
    return text;
  }

  /** The file counts with the very bytes that vr got from it. */
  #follow(path: string, file: Deno.FsFile): Deno.FsFile {
    const chunks: Uint8Array[] = [];
    let hasEnded = false;
    const readSync = (buffer: Uint8Array) => {
      const count = file.readSync(buffer);
      hasEnded = count === null;
      if (count && count > MAX_TEXT_LENGTH) this.#giveUp(undefined);
      if (count && this.#isUsable) chunks.push(buffer.slice(0, count));
      return count;
    };
    const dispose = () => {
      file.close();
      if (hasEnded && this.#isUsable) {
        this.#addText(path, new TextDecoder("utf-8", { ignoreBOM: true }).decode(concat(chunks)));
      } else this.#giveUp(undefined);
    };
    return this.#allowOnly({ readSync, [Symbol.dispose]: dispose }, file);
  }

  #addListing(path: string, entries: Deno.DirEntry[]): Deno.DirEntry[] {
    const names = entries.map(({ name }) => name).sort().map((name) => `${name}/`);
    this.calls.add(`vr_lists ${word(path)} ${word(names.join(""))}`);
    if (entries.length > MAX_CHECKS) return this.#giveUp(entries);
    return entries.map((entry) => this.#describeLazily(`${path}/${entry.name}`, entry));
  }

  /** Most readers of a folder want only the names. */
  #describeLazily(path: string, entry: Deno.DirEntry): Deno.DirEntry {
    const get = (_: Deno.DirEntry, key: string | symbol) =>
      key === "name" ? entry.name : Reflect.get(this.#describe(path, entry, { followsLinks: false }), key);
    return new Proxy(entry, { get });
  }

  #addRealPath(path: string, real: string): string {
    this.#test(`${word(path)} -ef ${word(real)}`);
    this.#test(`-h ${word(real)}`, false);
    return real;
  }
}
