// Deno loads this before vr. A timer of exactly one hour then ends as soon as someone writes to the pipe `../timeout`.

const HOUR_MS = 3_600_000;
const pipe = `${Deno.cwd()}/../timeout`;
const original = setTimeout;

globalThis.setTimeout = (callback, delay, ...args) => {
  if (delay === HOUR_MS) Deno.readFile(pipe).then(() => callback(...args));
  return original(callback, delay, ...args);
};
