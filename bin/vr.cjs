// The JavaScript half of the launcher. Node, Bun or Deno runs it. It finds the Deno that was installed with vr, and hands
// over to the sh half, or on Windows to Deno.

const fs = require("node:fs");
const path = require("node:path");
const process = require("node:process");

const IS_WINDOWS = process.platform === "win32";
const SIGNALS = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGUSR1", "SIGUSR2"];

/**
 * This shell tells a signal for the whole process group, which ends it, from one for the launcher alone. If the launcher
 * is killed, the pipe closes, and the shell kills vr too.
 */
const PROBE =
  `trap 'exit 1' HUP INT QUIT TERM USR1 USR2; read -r pid || exit 0; read -r _ || kill -s KILL "$pid"; exit 0`;

function fail(message) {
  fs.writeSync(2, `vr: error: ${message}\n`);
  process.exit(2);
}

function findDeno() {
  const name = IS_WINDOWS ? "deno.exe" : "deno";
  const isAlpine = fs.existsSync("/etc/alpine-release");
  const target = `${process.platform}-${process.arch}${process.platform === "linux" ? "-glibc" : ""}`;
  const folders = (process.env.PATH ?? "").split(path.delimiter).filter(path.isAbsolute);
  if (globalThis.Deno) folders.unshift(path.dirname(Deno.execPath()));
  try {
    if (!isAlpine) folders.unshift(path.dirname(require.resolve(`@deno/${target}/package.json`)));
  } catch { /* npm has no Deno for this system, or optional dependencies were left out. */ }
  return folders.map((folder) => path.join(folder, name)).find(fs.existsSync) ?? fail(
    isAlpine
      ? "npm has no Deno for Alpine; run `apk add deno`, or use an image with glibc"
      : "Deno is missing; put deno on PATH, or install vr again with optional dependencies\n" +
        "vr: npm has Deno only for macOS, Windows and Linux with glibc, on x64 and arm64",
  );
}

/** From now on, a link to this file starts sh in place of Node. A rename changes no other link to the same data. */
function switchToShell() {
  const temporary = `${__filename}.${process.pid}.tmp`;
  try {
    if (!fs.lstatSync(process.argv[1]).isSymbolicLink() || fs.realpathSync(process.argv[1]) !== __filename) {
      return;
    }
    const text = fs.readFileSync(__filename, "utf8");
    if (text.startsWith("#!/bin/sh")) return;
    const file = fs.openSync(temporary, "wx");
    try {
      fs.writeFileSync(file, text.replace(/^.*/, "#!/bin/sh"));
      fs.fchmodSync(file, fs.statSync(__filename).mode);
      fs.fsyncSync(file);
      fs.renameSync(temporary, __filename);
    } finally {
      fs.closeSync(file);
      fs.rmSync(temporary, { force: true });
    }
  } catch { /* The installation is read-only, so each run goes through Node. */ }
}

/** Node replaces bytes that are not UTF-8. On Linux, sh gets such an argument as octal escapes. */
function buildShellArguments(args) {
  const isDamaged = (word) => word.includes("\ufffd");
  if (!args.some(isDamaged) || !fs.existsSync("/proc/self/cmdline")) return [__filename, ...args];
  const exact = fs.readFileSync("/proc/self/cmdline", "latin1").split("\0").slice(-args.length - 1, -1);
  const toOctal = (text) =>
    text.replace(/[^]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`);
  const assignments = args.map((word, at) =>
    isDamaged(word) ? `vr_${at}=$(printf '${toOctal(exact[at])}.');` : ""
  );
  const words = args.map((word, at) => isDamaged(word) ? `"\${vr_${at}%.}"` : `"\${${at + 1}}"`);
  return ["-c", `${assignments.join("")} exec /bin/sh "$0" ${words.join(" ")}`, __filename, ...args];
}

function endAs(code, signal) {
  if (!signal) process.exit(code);
  process.removeAllListeners(signal);
  // Node would start its debugger for SIGUSR1.
  if (signal !== "SIGUSR1") process.kill(process.pid, signal);
  process.exit(128 + require("node:os").constants.signals[signal]);
}

/** Passes on only the signals that vr did not get as a member of the process group. */
function runAsChild(program, args) {
  const { spawn } = require("node:child_process");
  const startProbe = () => {
    const started = spawn("/bin/sh", ["-c", PROBE], { stdio: ["pipe", "ignore", "ignore"] });
    started.stdin.on("error", () => {});
    return Object.assign(started, { ended: new Promise((resolve) => started.on("exit", resolve)) });
  };
  let probe;
  // The console of Windows sends Ctrl-C to vr too.
  if (IS_WINDOWS) { for (const signal of ["SIGINT", "SIGBREAK"]) process.on(signal, () => {}); }
  else {
    for (const signal of SIGNALS) {
      process.on(signal, async () => {
        const asked = probe;
        probe = startProbe();
        probe.stdin.write(`${child.pid}\n`);
        asked.stdin.end("\n");
        if (await asked.ended === 0) child.kill(signal);
      });
    }
    probe = startProbe();
  }
  const child = spawn(program, args, { stdio: "inherit" });
  probe?.stdin.write(`${child.pid}\n`);
  child.on("error", ({ message }) => fail(`cannot start ${program}: ${message}`));
  child.on("exit", async (code, signal) => {
    probe?.stdin.end("\n");
    await probe?.ended;
    endAs(code, signal);
  });
}

function main() {
  const [deno, args] = [findDeno(), process.argv.slice(2)];
  if (IS_WINDOWS) {
    return runAsChild(deno, [
      "run",
      "--allow-all",
      "--no-config",
      "--no-lock",
      path.join(__dirname, "../vr.js"),
      ...args,
    ]);
  }
  switchToShell();
  process.env.VR_LAUNCHER_DENO = deno;
  const shellArguments = buildShellArguments(args);
  if (!process.execve || globalThis.Deno || globalThis.Bun) return runAsChild("/bin/sh", shellArguments);
  // Node ignores these two, and vr would inherit that. A signal with a handler gets its default action back.
  for (const signal of ["SIGPIPE", "SIGXFSZ"]) process.on(signal, () => {});
  process.execve("/bin/sh", ["/bin/sh", ...shellArguments], process.env);
}

main();
