// vr's path functions must agree with node:path, except that vr writes forward slashes and "." for the same folder.
//
// On Windows vr does not yet handle the case of a drive letter, a path on another drive, or a drive-relative path
// (`C:a`, or `\a` on the base's drive), so the generators leave those out. They also leave out UNC paths and names
// that differ only in case, where vr and node:path differ too. `dirname` and `relative` get only normal paths.

import { posix, win32 } from "node:path";
import * as nativePath from "../../src/base/path.ts";
import { fc, sample } from "../support/generators.ts";
import { assert, test } from "../support/harness.ts";

const CASES = 1000;
const NAMES = ["a", "b", "ab", "a b", "a.ts", ".a", "..a", "é", "日本"];

async function callOnWindows(name, calls) {
  const worker = new Worker(import.meta.resolve("../support/windows_path_worker.ts"), { type: "module" });
  const { promise, resolve, reject } = Promise.withResolvers();
  worker.onmessage = ({ data }) => resolve(data);
  worker.onerror = (event) => (event.preventDefault(), reject(new Error(event.message)));
  worker.postMessage({ name, calls });
  return await promise.finally(() => worker.terminate());
}

const PLATFORMS = {
  posix: {
    node: posix,
    roots: ["/"],
    separators: ["/", "//"],
    names: [...NAMES, "A", "a\\b", "C:"],
    call: (name, calls) => calls.map((args) => nativePath[name](...args)),
  },
  win32: {
    node: win32,
    roots: ["C:/", "C:\\"],
    separators: ["/", "\\", "//", "\\\\"],
    names: NAMES,
    call: callOnWindows,
  },
};

for (const [platform, { node, roots, separators, names, call }] of Object.entries(PLATFORMS)) {
  const slashed = (path) => path.replaceAll(node.sep, "/");
  const part = fc.oneof(fc.constantFrom(...names), fc.constantFrom(...names, ".", "..", ".."));
  const below = fc.tuple(
    fc.array(fc.tuple(part, fc.constantFrom(...separators)), { maxLength: 4 }),
    fc.option(part),
  )
    .map(([folders, last]) => folders.flat().join("") + (last ?? ""));
  const absolute = fc.tuple(fc.constantFrom(...roots), below).map((parts) => parts.join(""));
  const any = fc.oneof(absolute, below);
  const normal = absolute.map((path) => slashed(node.resolve(path)));
  const named = any.filter((path) => !separators.includes(path.at(-1)));
  // Two paths that are drawn apart would seldom share a folder.
  const pair = fc.tuple(normal, below, below)
    .map(([top, ...rest]) => rest.map((path) => slashed(node.resolve(top, path))));

  const agrees = (name, what, args, expected) =>
    test(`${name} of ${what} agrees with node:path on ${platform}`, async () => {
      const calls = await sample(args, CASES);
      const results = await call(name, calls);
      const differences = calls
        .map((args, index) => ({ args, vr: results[index], node: expected(...args) }))
        .filter(({ vr, node }) => vr !== node);
      assert.deepEqual(differences.slice(0, 5), []);
    });

  agrees("isAbsolute", "any path", fc.tuple(any), node.isAbsolute);
  agrees("resolve", "one path", fc.tuple(absolute), (path) => slashed(node.resolve(path)));
  agrees(
    "resolve",
    "an absolute base",
    fc.tuple(absolute, any),
    (base, path) => slashed(node.resolve(base, path)),
  );
  // Here vr stays relative, where node's `resolve` would start from the current folder.
  agrees(
    "resolve",
    "a relative base",
    fc.tuple(below.filter(Boolean), below),
    (base, path) => slashed(node.join(base, path, ".")).replace(/\/$/, ""),
  );
  agrees("dirname", "a normal path", fc.tuple(normal), node.dirname);
  agrees("basename", "a normal path", fc.tuple(normal), node.basename);
  agrees("basename", "a path that ends in a name", fc.tuple(named), node.basename);
  agrees("relative", "two normal paths", pair, (from, to) => slashed(node.relative(from, to)) || ".");
  agrees(
    "isInside",
    "two normal paths",
    pair,
    (folder, path) => !["", ".."].includes(node.relative(folder, path).split(node.sep)[0]),
  );
}
