// Reinstalls vr from its original source, which is a git URL that npm installed or a git checkout.

import { fail } from "../base/errors.ts";
import { listIfExists, readIfExists, removeQuietly, stat } from "../base/files.ts";
import { mainModule } from "../base/host.ts";
import { basename, dirname, isAbsolute, resolve } from "../base/path.ts";
import { capture, captureOutput } from "../base/program.ts";
import { findPackageManager } from "../config/package_manager.ts";
import { quoteAll } from "../shell/quoting.ts";
import { VERSION } from "../version.ts";

/** Receives each command before it runs. */
type CommandLogger = (command: string) => void;

function failWithManualCommand(reason: string, command: string[]): never {
  fail(`vr cannot upgrade itself: ${reason}`, { hint: `run: ${quoteAll(command, "sh")}` });
}

function logAndRun(argv: string[], logCommand: CommandLogger, cwd?: string): void {
  logCommand(quoteAll(argv, "sh"));
  const { code, stderr } = capture(argv, { cwd });
  if (code !== 0) fail(`${basename(argv[0]!)} failed with exit code ${code}:\n${stderr}`);
}

/** Returns the tag of `version`. Without a version, it returns the tag of the highest release, if there is one. */
function pickTag(tags: string[], version: string | undefined): string | undefined {
  const releases = tags.filter((tag) => /^v?\d+\.\d+\.\d+$/.test(tag))
    .sort((a, b) => a.replace("v", "").localeCompare(b.replace("v", ""), "en", { numeric: true }));
  if (!version) return releases.at(-1);
  const hint = releases.length > 0
    ? `the latest are ${releases.slice(-5).join(", ")}`
    : "no version has been tagged";
  return tags.find((tag) => tag.replace(/^v/, "") === version.replace(/^v/, "")) ??
    fail(`there is no version ${version}`, { hint });
}

function readPackage(folder: string): { name?: string; version?: string } {
  return JSON.parse(readIfExists(resolve(folder, "package.json")) ?? "{}");
}

/** Returns the command that installs a package where vr is now, with the package manager that put it there. */
function findInstallCommand(folder: string): string[] {
  const [, project] = /^(.*?)\/(?:node_modules\/)?\.pnpm\//.exec(folder) ?? [];
  if (project !== undefined || /\/pnpm\/(?:global|store)\//.test(folder)) {
    const isGlobal = project === undefined || /\/global\/v?\d/.test(project);
    return ["pnpm", "add", ...isGlobal ? ["--global"] : ["--dir", project]];
  }
  const prefix = /^(.*?)(?:\/lib|\/\.yarn\/unplugged\/[^/]+)?\/node_modules\//.exec(folder)![1]!;
  const manager = findPackageManager(prefix);
  if (manager === "bun") return ["bun", "add", "--cwd", prefix];
  if (manager === "yarn" || manager === "yarn 1") return ["yarn", "--cwd", prefix, "add"];
  const isGlobal = !stat(resolve(prefix, "package.json")) || folder.includes("/lib/node_modules/");
  return ["npm", "install", ...isGlobal ? ["--global"] : [], "--prefix", prefix];
}

/** npm 12 refuses a git URL without `--allow-git`. Earlier versions take the flag too. */
const ALLOW_GIT = "--allow-git=all";

/** npm 10 passes `--global` on to the build of a git URL, which then collides with the installed vr. */
function installPacked(install: string[], url: string, logCommand: CommandLogger): void {
  const folder = Deno.makeTempDirSync({ prefix: "vr-" });
  try {
    logAndRun(["npm", "pack", ALLOW_GIT, url], logCommand, folder);
    logAndRun([...install, ...listIfExists(folder).map(({ name }) => resolve(folder, name))], logCommand);
  } finally {
    removeQuietly(folder);
  }
}

function upgradePackage(folder: string, version: string | undefined, logCommand: CommandLogger): void {
  const install = findInstallCommand(folder);
  // npm keeps no record of where a global package came from, so the build writes the URL to this file.
  const origin = readIfExists(resolve(folder, "dist/origin.txt"))?.trim();
  if (!origin) {
    const archive = `vr-${version ?? "VERSION"}.tgz`;
    failWithManualCommand("it was not installed with npm from a git URL", [...install, archive]);
  }
  const listing = captureOutput(["git", "ls-remote", "--tags", "--refs", "--", origin.replace(/^git\+/, "")]);
  const tag = pickTag([...listing.matchAll(/refs\/tags\/(.+)/g)].map(([, name]) => name!), version);
  if (tag?.replace(/^v/, "") === VERSION) return;
  const url = tag ? `${origin}#${tag}` : origin;
  if (install[0] !== "npm") logAndRun([...install, url], logCommand);
  else if (install.includes("--global")) installPacked(install, url, logCommand);
  else logAndRun([...install, "--install-links", ALLOW_GIT, url], logCommand);
}

function upgradeCheckout(folder: string, version: string | undefined, logCommand: CommandLogger): void {
  const git = (...args: string[]) => captureOutput(["git", ...args], { cwd: folder }).trim();
  const succeeds = (...args: string[]) => capture(["git", ...args], { cwd: folder }).code === 0;
  if (git("status", "--porcelain", "--untracked-files=no")) {
    fail(`the checkout at ${folder} has changes that are not committed`, {
      hint: "commit or stash them, then upgrade again",
    });
  }
  if (git("remote")) logAndRun(["git", "fetch", "--tags"], logCommand, folder);
  const tag = pickTag(git("tag").split("\n"), version);
  if (!version && succeeds("rev-parse", "--verify", "@{upstream}")) {
    logAndRun(["git", "merge", "--ff-only", "@{upstream}"], logCommand, folder);
  } else if (tag && (version || !succeeds("merge-base", "--is-ancestor", tag, "HEAD"))) {
    logAndRun(["git", "checkout", "--detach", `refs/tags/${tag}`], logCommand, folder);
  }
  const isBundle = basename(dirname(mainModule())) === "dist";
  const build = isBundle ? ["run", "--allow-all", "tools/build.ts"] : ["cache", "cli.ts"];
  logAndRun([Deno.execPath(), ...build], logCommand, folder);
}

/** Installs `version`, or else the latest. It returns the version that is installed afterwards. */
export function upgradeInstallation(
  version: string | undefined,
  logCommand: CommandLogger,
): string | undefined {
  const main = mainModule();
  const denoInstall = ["deno", "install", "--global", "--force", "--allow-all", "--name", "vr"];
  if (!isAbsolute(main)) {
    const url = main.replace(/(?<=[@/]v?)\d+\.\d+\.\d+(?=\/)/, version?.replace(/^v/, "") ?? "VERSION");
    failWithManualCommand("it runs from a URL", [...denoInstall, url]);
  }
  const folder = dirname(resolve(Deno.realPathSync(main))).replace(/\/dist$/, "");
  if (/\/node_modules\/(?:@[^/]+\/)?[^/]+$/.test(folder)) {
    upgradePackage(folder, version, logCommand);
  } else if (stat(resolve(folder, ".git")) && readPackage(folder).name === "vr") {
    upgradeCheckout(folder, version, logCommand);
  } else {
    const reason = `${folder} is not a git checkout of vr; put the new version's files there`;
    failWithManualCommand(reason, [...denoInstall, main]);
  }
  return readPackage(folder).version;
}
