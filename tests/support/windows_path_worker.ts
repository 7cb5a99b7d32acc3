// Answers calls of the path module as it is on Windows. The module reads the platform once, when it loads.

Object.defineProperty(Deno, "build", { value: { ...Deno.build, os: "windows" } });
const loading = import("../../src/base/path.ts");

self.onmessage = async ({ data: { name, calls } }) => {
  const path = await loading;
  self.postMessage(calls.map((args) => path[name](...args)));
};
