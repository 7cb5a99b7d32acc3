// vr's path functions must agree with node:path, except that vr writes forward slashes and "." for the same folder.
// It also writes a drive letter in upper case. `dirname` and `relative` get only normal paths.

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
    roots: ["C:/", "C:\\", "c:/", "D:\\", "\\\\host\\share\\", "//other/share/"],
    separators: ["/", "\\", "//", "\\\\"],
    names: [...NAMES, "A", "É"],
    call: callOnWindows,
  },
};

for (const [platform, { node, roots, separators, names, call }] of Object.entries(PLATFORMS)) {
  const slashed = (path) => path.replaceAll(node.sep, "/").replace(node === win32 ? /^c:/ : /(?!)/, "C:");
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
  agrees("basename", "a path that ends in a name", fc.tuple(named), node.basename);
  const ofOneHost = fc.tuple(normal, normal).filter((paths) => !paths.every((path) => path.startsWith("//")));
  agrees(
    "relative",
    "any two roots",
    ofOneHost,
    (from, to) =>
      slashed(node.relative(from, to)).replace(node === win32 ? /^\/\/\w+\/share$|^\w:$/ : /(?!)/, "$&/") ||
      ".",
  );
  agrees("relative", "two normal paths", pair, (from, to) => slashed(node.relative(from, to)) || ".");
  agrees(
    "isInside",
    "two normal paths",
    pair,
    (folder, path) => !["", ".."].includes(node.relative(folder, path).split(node.sep)[0]),
  );
}

test("on Windows, a path can leave out its drive or its root", async () => {
  const calls = [["D:/p/q", "\\a\\b"], ["//host/share/p", "/a"], ["D:/p", "d:a"], ["D:/p", "C:a"]];
  assert.deepEqual(await callOnWindows("resolve", calls), ["D:/a/b", "//host/share/a", "D:/p/a", "C:/a"]);
});
