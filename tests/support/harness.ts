// Tests drive the real CLI in a temporary project. `VR_TEST_MAIN` names a bundle to use in place of the source.

import assert from "node:assert/strict";
import { which } from "../../src/base/files.ts";
import { dirname, fromFileUrl, resolve } from "../../src/base/path.ts";
import { quoteAll } from "../../src/shell/quoting.ts";
import { findIgnored } from "../../src/terminal/signal_actions.ts";

export { assert };
export const REPO = resolve(fromFileUrl(import.meta.url), "../../..");
export const DENO = Deno.execPath();
export const VR = [
  DENO,
  "run",
  "-qA",
  "--no-config",
  "--no-lock",
  Deno.env.get("VR_TEST_MAIN") ?? `${REPO}/cli.ts`,
];
export const SYSTEM_PATH = "/usr/local/sbin:/usr/sbin:/usr/bin:/sbin:/bin";
export const SEED = Number(Deno.env.get("VR_TEST_SEED") ?? 20261220);
const PATIENCE_MS = 60_000;
/** `deno test FILE -- fast` runs one tier. Without such a word, both run. */
const TIER = Deno.args.find((word) => word === "fast" || word === "slow");

// A test runner in the background ignores some signals, and vr would go on ignoring them. A listener undoes that for children.
for (const signal of findIgnored(["SIGHUP", "SIGINT", "SIGQUIT"])) Deno.addSignalListener(signal, () => {});

const denoInfo = new Deno.Command(DENO, { args: ["info", "--json", "--no-config"] }).outputSync();
const DENO_DIR = JSON.parse(new TextDecoder().decode(denoInfo.stdout)).denoDir;

/** What a child needs to reach the package registry as this process does. */
export const NETWORK_ENV = Object.fromEntries(
  Object.entries(Deno.env.toObject()).filter(([name]) =>
    /proxy|cert|^npm_config_(?:registry|cafile)$|^DENO_TLS/i.test(name)
  ),
);

/** `$NAME` is a variable, `deno@VERSION` that Deno or a later one, `root` the user, and most other words a program. */
function isThere(need) {
  if (need === "root") return Deno.uid() === 0;
  if (need === "linux") return Deno.build.os === need && !Deno.env.get("VR_AS_MACOS");
  if (need === "x86_64-linux") return `${Deno.build.arch}-${Deno.build.os}` === need;
  if (need.startsWith("deno@")) {
    return Deno.version.deno.localeCompare(need.slice(5), "en", { numeric: true }) >= 0;
  }
  return need.startsWith("$") ? Deno.env.get(need.slice(1)) : which(need);
}

/** For the `needs` of a test in a loop: only some of its cases belong to the fast tier. */
export const slowUnless = (isFast) => isFast ? [] : ["slow"];

/**
 * A test that needs tools. Without them it is skipped, which under CI is a failure. The word `slow` among them puts the
 * test in the slow tier.
 */
export function test(name, needs, body?) {
  if (!body) [needs, body] = [[], needs];
  if (TIER && TIER !== (needs.includes("slow") ? "slow" : "fast")) return;
  const missing = needs.filter((need) => need !== "slow" && !isThere(need));
  const isCi = Deno.env.get("CI") === "true";
  Deno.test({
    name: missing.length > 0 ? `${name} (needs ${missing.join(", ")})` : name,
    ignore: missing.length > 0 && !isCi,
    sanitizeOps: false,
    sanitizeResources: false,
    fn: (context) => missing.length > 0 ? assert.fail(`missing: ${missing.join(", ")}`) : body(context),
  });
}

export function lines(text) {
  return text.split("\n").filter(Boolean);
}

/** Throws for what is no process id, such as an empty file's text, which would otherwise pass for a dead process. */
export function isAlive(pid) {
  const id = String(pid).trim();
  assert.match(id, /^[1-9]\d*$/, `${JSON.stringify(pid)} is not a process id`);
  const { stdout } = new Deno.Command("ps", { args: ["-o", "stat=", "-p", id] }).outputSync();
  return /^\s*[^Z\s]/.test(new TextDecoder().decode(stdout));
}

/** Waits for a state that gives no signal of its own, such as a screen. */
export async function eventually(probe, describe = () => "") {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline;) {
    const value = await probe();
    if (value) return value;
    await new Promise((resolve) => setTimeout(resolve, 15));
  }
  assert.fail(`gave up waiting for ${probe}\n${await describe()}`);
}

function trySignal(pid, signal) {
  try {
    Deno.kill(pid, signal);
    return true;
  } catch {
    return false;
  }
}

/** A process whose output can be waited for. */
export class Running {
  stdout = "";
  stderr = "";
  /** Both streams, in the order that they came. */
  all = "";
  child;
  done;
  #changed = Promise.withResolvers();
  #seen = 0;
  #ended = false;
  #stdin;

  constructor([program, ...args], options) {
    const streams = { stdin: "piped", stdout: "piped", stderr: "piped" };
    this.child = new Deno.Command(program, { args, clearEnv: true, detached: true, ...streams, ...options })
      .spawn();
    this.#stdin = this.child.stdin.getWriter();
    const collect = async (name) => {
      for await (
        const text of this.child[name].pipeThrough(new TextDecoderStream("utf-8", { ignoreBOM: true }))
      ) {
        this[name] += text;
        this.all += text;
        this.#changed.resolve();
      }
    };
    const timer = setTimeout(() => this.killGroup("SIGKILL"), options.patience ?? PATIENCE_MS);
    this.done = Promise.all([this.child.status, collect("stdout"), collect("stderr")]).then(([{ code }]) => {
      clearTimeout(timer);
      this.#ended = true;
      this.#changed.resolve();
      return { code, stdout: this.stdout, stderr: this.stderr };
    });
  }

  /** Waits for output that comes after the last thing waited for. */
  async until(expected) {
    const pattern = typeof expected === "string"
      ? new RegExp(expected.replace(/[^\w\s]/g, "\\$&"))
      : expected;
    while (true) {
      const match = pattern.exec(this.all.slice(this.#seen));
      if (match) return (this.#seen += match.index + match[0].length, match);
      assert.ok(!this.#ended, `ended without printing ${expected}:\n${this.all}`);
      await (this.#changed = Promise.withResolvers()).promise;
    }
  }

  /** Waits for each, in any order. */
  async untilAll(...expected) {
    const from = this.#seen;
    let furthest = from;
    for (const each of expected) {
      this.#seen = from;
      await this.until(each);
      furthest = Math.max(furthest, this.#seen);
    }
    this.#seen = furthest;
  }

  type(text) {
    return this.#stdin.write(new TextEncoder().encode(text)).catch(() => {});
  }

  closeInput() {
    return this.#stdin.close().catch(() => {});
  }

  kill(signal) {
    this.child.kill(signal);
    return this.done;
  }

  killGroup(signal) {
    // The id of a process that has ended may now be that of another test's process.
    if (!this.#ended || !trySignal(this.child.pid, 0)) trySignal(-this.child.pid, signal);
    return this.done;
  }
}

export class Project {
  base = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "vr-test-" }));
  dir = `${this.base}/project`;
  /** Neither vr nor Deno is on this PATH. */
  env = {
    ...NETWORK_ENV,
    PATH: SYSTEM_PATH,
    HOME: `${this.base}/home`,
    SHELL: "/bin/sh",
    LANG: "C.UTF-8",
    DENO_DIR,
    DENO_NO_UPDATE_CHECK: "1",
    NO_COLOR: "1",
    GIT_CONFIG_NOSYSTEM: "1",
    VR_AS_MACOS: Deno.env.get("VR_AS_MACOS"),
  };
  /** The command line that starts vr. */
  command = VR;
  #started = [];

  constructor(files) {
    for (const folder of [this.dir, this.env.HOME]) Deno.mkdirSync(folder);
    this.write(typeof files === "string" ? { "scripts.yaml": files } : files);
  }

  path(name) {
    return resolve(this.dir, name);
  }

  /** Text is written without its common indentation, an object as JSON, and a `#!` file as executable. */
  write(files) {
    for (const [name, content] of Object.entries(files)) {
      Deno.mkdirSync(dirname(this.path(name)), { recursive: true });
      if (content instanceof Uint8Array) Deno.writeFileSync(this.path(name), content);
      else {Deno.writeTextFileSync(
          this.path(name),
          typeof content === "string" ? dedent(content) : JSON.stringify(content),
        );}
      if (typeof content === "string" && content.trimStart().startsWith("#!")) {
        Deno.chmodSync(this.path(name), 0o755);
      }
    }
  }

  read(name) {
    return Deno.readTextFileSync(this.path(name));
  }

  has(name) {
    try {
      return Boolean(Deno.lstatSync(this.path(name)));
    } catch {
      return false;
    }
  }

  /** Returns the lines of a log, if there is one, and removes it. */
  takeLines(name) {
    if (!this.has(name)) return [];
    const text = this.read(name);
    this.remove(name);
    return lines(text);
  }

  remove(name) {
    Deno.removeSync(this.path(name), { recursive: true });
  }

  spawn(argv, { env = {}, cwd = ".", patience } = {}) {
    const defined = Object.entries({ ...this.env, ...env }).filter(([, value]) => value !== undefined);
    const program = argv[0].includes("/") ? argv[0] : which(argv[0]);
    const running = new Running([program, ...argv.slice(1)], {
      env: Object.fromEntries(defined),
      cwd: this.path(cwd),
      patience,
    });
    this.#started.push(running);
    return running;
  }

  async exec(argv, { input = "", ...options } = {}) {
    const running = this.spawn(argv, options);
    if (input) running.type(input);
    running.closeInput();
    return await running.done;
  }

  /** Runs shell text that must succeed, and returns its output. */
  async sh(text, options = {}) {
    return succeeded(await this.exec(["/bin/sh", "-c", text], options)).stdout;
  }

  vr(args = [], options = {}) {
    return this.exec([...this.command, ...words(args)], options);
  }

  /** The output of a vr that must succeed. */
  async out(args = [], options = {}) {
    return succeeded(await this.vr(args, options)).stdout;
  }

  /** The message of a vr that must refuse. */
  async refusal(args = [], options = {}) {
    const result = await this.vr(args, options);
    assert.equal(result.code, 2, result.stdout + result.stderr);
    assert.doesNotMatch(result.stderr, /^\s+at .*:\d+|VR_LOG=debug/m);
    return result.stderr;
  }

  /** The final commands of a script and its dependencies. */
  async commands(args, options = {}) {
    const { scripts } = JSON.parse(await this.out(["--dry-run", "--json", ...words(args)], options));
    return scripts.flatMap((script) => script.commands.map(({ command }) => command));
  }

  start(args, options = {}) {
    return this.spawn([...this.command, ...words(args)], options);
  }

  /** Starts vr in a pseudo-terminal. */
  terminal(args, options = {}) {
    const argv = [...this.command, ...words(args)];
    const operands = Deno.build.os === "darwin"
      ? ["-qF", "/dev/null", ...argv]
      : ["-qefc", `exec ${quoteAll(argv, "sh")}`, "/dev/null"];
    return this.spawn(["script", ...operands], options);
  }

  /** Makes a pipe on which a command waits (`read _ < NAME`) until the returned function is called. */
  async gate(name) {
    await this.sh(`mkfifo ${name}`);
    return () => this.sh(`echo > ${name}`);
  }

  /** Makes each timeout of `1h` expire when a command runs `echo > ../timeout`, or the returned function is called. */
  holdTimeouts() {
    this.command = [...VR.slice(0, -1), "--preload", `${REPO}/tests/support/held_timer.ts`, VR.at(-1)];
    return this.gate("../timeout");
  }

  async [Symbol.asyncDispose]() {
    for (const running of this.#started) running.killGroup("SIGKILL");
    await new Deno.Command("rm", { args: ["-rf", this.base] }).output();
  }
}

export function succeeded(result) {
  assert.equal(result.code, 0, result.stdout + result.stderr);
  return result;
}

function words(args) {
  return typeof args === "string" ? args.split(" ") : args;
}

export function dedent(text) {
  const indent = /^\n( +)/.exec(text)?.[1];
  return indent ? text.slice(1).replace(new RegExp(`^${indent}`, "gm"), "").replace(/ +$/, "") : text;
}

export function project(files = {}) {
  return new Project(files);
}

/** A small seeded generator, for tests whose steps depend on what went before. */
export function random(seed = SEED) {
  let state = seed;
  const next = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  const below = (limit) => Math.floor(next() * limit);
  return { below, chance: (odds) => next() < odds, pick: (items) => items[below(items.length)] };
}

export function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}
