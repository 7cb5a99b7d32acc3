export const PROBE_FILES = {
  a: "",
  b: "",
  "probe.ts": `
    const can = (action) => { try { action(); return "y"; } catch { return "n"; } };
    const read = (name) => can(() => Deno.readFileSync(name));
    const env = (name) => can(() => Deno.env.get(name));
    console.log(read("a") + read("b") + env("a") + env("b"));`,
};
