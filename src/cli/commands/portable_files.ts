// Implements `rm` and `cp` for the portable shell. That shell's own commands can lose files: `rm -rf "$UNSET"` deletes
// the current folder, and `cp` empties a file that it copies onto itself through a link.

import { describeError, fail } from "../../base/errors.ts";
import { isMissingError, lstat, stat } from "../../base/files.ts";
import { basename, currentFolder, dirname, isAtOrInside, resolve, withSlashes } from "../../base/path.ts";
import { RealNames } from "../../files/real_names.ts";
import { terminal } from "../ui/terminal.ts";

const LETTERS: Record<string, string> = { "--recursive": "r", "--force": "f", "--dir": "d" };

function remove(path: string, flags: string): void {
  const absolute = resolve(currentFolder(), path);
  if (path === "") return flags.includes("f") ? undefined : fail("the path is empty");
  if (/(?:^|\/)\.\.?\/*$/.test(withSlashes(path)) || dirname(absolute) === absolute) {
    fail("it is `.`, `..` or a root");
  }
  try {
    if (Deno.lstatSync(path).isDirectory && !/[rd]/.test(flags)) fail("it is a folder");
    Deno.removeSync(path, { recursive: flags.includes("r") });
  } catch (thrown) {
    if (!isMissingError(thrown) || !flags.includes("f")) throw thrown;
  }
}

function copyEntry(from: string, to: string, isRecursive: boolean): void {
  const source = isRecursive ? Deno.lstatSync(from) : Deno.statSync(from);
  const target = stat(to);
  if (target?.ino && target.ino === source.ino && target.dev === source.dev) fail(`${to} is the same file`);
  if (source.isSymlink) {
    if (lstat(to)?.isSymlink) Deno.removeSync(to);
    return Deno.symlinkSync(Deno.readLinkSync(from), to, { type: stat(from)?.isDirectory ? "dir" : "file" });
  }
  if (!target && lstat(to)) fail(`${to} is a link that leads nowhere`);
  if (!source.isDirectory) {
    // An existing file keeps its mode, since it may be private.
    return target || !source.isFile
      ? Deno.writeFileSync(to, Deno.readFileSync(from))
      : Deno.copyFileSync(from, to);
  }
  if (!isRecursive) fail("it is a folder");
  const entries = [...Deno.readDirSync(from)];
  Deno.mkdirSync(to, { recursive: true });
  for (const { name } of entries) copyEntry(`${from}/${name}`, `${to}/${name}`, true);
}

function copy(from: string, destination: string, flags: string): void {
  if (!from || !destination) fail("a path is empty");
  const name = basename(withSlashes(from).replace(/\/+$/, ""));
  const to = stat(destination)?.isDirectory ? `${destination}/${name === ".." ? "." : name}` : destination;
  const names = new RealNames();
  const [realFrom = "", realTo = ""] = [from, to].map((path) =>
    names.resolveFollowingLink(resolve(currentFolder(), path))
  );
  if (isAtOrInside(realFrom, realTo)) fail(`${to} is the same file, or inside it`);
  copyEntry(from, to, flags.includes("r"));
}

/** Calls `action` for each path, and returns the problems. */
function tryEach(paths: string[], action: (path: string) => void): string[] {
  return paths.flatMap((path) => {
    try {
      action(path);
      return [];
    } catch (thrown) {
      return `${JSON.stringify(path)}: ${describeError(thrown)}`;
    }
  });
}

function run(program: string, paths: string[], flags: string): string[] {
  if (program === "rm") {
    return paths.length > 0 || flags.includes("f")
      ? tryEach(paths, (path) => remove(path, flags))
      : ["it needs a path"];
  }
  const destination = paths.at(-1) ?? "";
  if (paths.length < 2) return ["it needs a source and a destination"];
  if (paths.length > 2 && !stat(destination)?.isDirectory) return [`${destination} is not a folder`];
  return tryEach(paths.slice(0, -1), (path) => copy(path, destination, flags));
}

export function runFileCommand([program = "", ...words]: string[]): number {
  const end = words.includes("--") ? words.indexOf("--") : words.length;
  const isFlag = (word: string, index: number) => index < end && /^-./.test(word);
  const unknown = words.filter(isFlag).find((word) => !LETTERS[word] && !/^-[rRfd]+$/.test(word));
  const flags = words.filter(isFlag).map((word) => LETTERS[word] ?? word.toLowerCase()).join("");
  const paths = words.filter((word, index) => index !== end && !isFlag(word, index));
  const problems = unknown ? [`there is no option ${unknown}`] : run(program, paths, flags);
  for (const problem of problems) terminal.print("err", `${program}: ${problem}\n`);
  return problems.length > 0 ? 1 : 0;
}
