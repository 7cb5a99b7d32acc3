// Code that runs beside a module file, in a Deno process that has the project's configuration. Each function is
// sent there as text, so it may use nothing but its parameters and the globals.

/** A configuration as plain data. Scalars stand for themselves. */
export type SerializedValue =
  | string
  | number
  | boolean
  | null
  | { list: SerializedValue[] }
  | { map: [string, SerializedValue][] }
  | { route: string[]; code: string };

export type ModuleResult =
  | { config: SerializedValue; env: Record<string, string> }
  | { error: string; stack: string };

/** The global through which `run` in `mod.ts` hands over its configuration instead of running. */
export const CONFIG_SLOT_KEY = "vr.handover";

export function serializeConfig(config: unknown, limits: { depth: number; nodes: number }): SerializedValue {
  type Json = Record<string, unknown>;
  const isObject = (value: unknown): value is Json => typeof value === "object" && value !== null;
  const names = new Map<unknown, string>();
  const unnamed: { name: string; value: unknown; route: string[] }[] = [];
  const taken = new Set<string>();
  let nodes = 0;

  function learnNames(scripts: unknown, prefix: string): void {
    for (const [key, script] of Object.entries(isObject(scripts) ? scripts : {})) {
      taken.add(prefix + key);
      if (names.has(script) || !(isObject(script) || typeof script === "function")) continue;
      names.set(script, prefix + key);
      if (isObject(script)) learnNames(script.scripts, `${prefix}${key}:`);
    }
  }

  // A script object in `deps` becomes a reference. One that `scripts` lacks gets a private place there.
  function dependency(value: unknown, route: string[], depth: number): SerializedValue {
    const isScript = typeof value === "function" ||
      (isObject(value) && ["cmd", "pll", "deps"].some((key) => key in value));
    if (isScript && !names.has(value)) {
      const own = typeof value === "function" ? value.name : "";
      const name = own && !taken.has(own) ? own : `${own || "dependency"}#${unnamed.length + 1}`;
      taken.add(name);
      names.set(value, name);
      unnamed.push({ name, value, route });
    }
    return names.has(value) ? `::${names.get(value)}` : walk(value, route, depth);
  }

  function walk(value: unknown, route: string[], depth: number): SerializedValue {
    if (++nodes > limits.nodes) throw new Error(`it has more than the limit of ${limits.nodes} values`);
    if (typeof value === "function") return { route, code: String(value) };
    if (value === undefined || value === null) return null;
    if (typeof value === "boolean" || Number.isFinite(value)) return value as boolean | number;
    if (!isObject(value) || value instanceof URL) return String(value);
    if (depth >= limits.depth) {
      throw new Error(`it is nested deeper than the limit of ${limits.depth} levels`);
    }
    const holdsDeps = (key: string | undefined, holder: string | undefined) =>
      key === "deps" && holder !== "scripts";
    if (Array.isArray(value)) {
      const each = holdsDeps(route.at(-1), route.at(-2)) ? dependency : walk;
      return { list: value.map((item, index) => each(item, [...route, String(index)], depth + 1)) };
    }
    return {
      map: Object.entries(value).map(([key, item]) => {
        const each = holdsDeps(key, route.at(-1)) && !Array.isArray(item) ? dependency : walk;
        return [key, each(item, [...route, key], depth + 1)];
      }),
    };
  }

  const entriesOf = (value: SerializedValue | undefined) =>
    isObject(value) && "map" in value ? value.map : undefined;
  if (isObject(config)) learnNames(config.scripts, "");
  const described = walk(config, [], 0);
  const scripts = entriesOf(entriesOf(described)?.find(([key]) => key === "scripts")?.[1]);
  for (const { name, value, route } of unnamed) {
    const script = walk(value, route, 2);
    scripts?.push([name, { map: [...entriesOf(script) ?? [["cmd", script]], ["private", true]] }]);
  }
  return described;
}

export interface LoadRequest {
  url: string;
  marker: string;
  configSlot: string;
  limits: { depth: number; nodes: number };
}

/** Imports a module file, and prints an `Answer` after the marker. */
export async function printModuleConfig(
  request: LoadRequest,
  describeConfig: typeof serializeConfig,
): Promise<void> {
  const configSlot: { config?: unknown } = {};
  Reflect.set(globalThis, Symbol.for(request.configSlot), configSlot);
  const before = Deno.env.toObject();
  let answer: ModuleResult;
  try {
    const module = await import(request.url);
    const config = configSlot.config ?? await module.default;
    if (config === undefined) throw new Error("it has no default export");
    const env = Object.entries(Deno.env.toObject()).filter(([name, value]) => before[name] !== value);
    answer = { config: describeConfig(config, request.limits), env: Object.fromEntries(env) };
  } catch (thrown) {
    const isError = thrown instanceof Error;
    answer = { error: isError ? thrown.message : String(thrown), stack: isError ? thrown.stack ?? "" : "" };
  }
  const bytes = new TextEncoder().encode(request.marker + JSON.stringify(answer));
  for (let done = 0; done < bytes.length;) done += Deno.stdout.writeSync(bytes.subarray(done));
  // The module may have left a timer or a server open.
  Deno.exit(0);
}

export interface Call {
  route: string[];
  context: unknown;
  /** Whether the function's result is the answer, as for `upToDate`. */
  isCheck: boolean;
}

/** Calls a function of a module that has been imported. */
export async function callFunction(
  module: { default?: unknown },
  call: Call,
  configSlot: string,
): Promise<void> {
  try {
    let holder: unknown;
    let value = Reflect.get(globalThis, Symbol.for(configSlot)).config ?? await module.default;
    for (const key of call.route) [holder, value] = [value, value?.[key]];
    if (typeof value !== "function") throw new Error(`${call.route.join(".")} is no longer a function`);
    const result = await value.call(holder, call.context);
    if (call.isCheck) Deno.exit(result ? 0 : 1);
  } catch (thrown) {
    const report = thrown instanceof Error ? Deno.inspect(thrown, { colors: false }) : `Error: ${thrown}`;
    const isInternal = (line: string) => /^\s+at .*\b(?:data|ext):/.test(line);
    console.error(report.split("\n").filter((line) => !isInternal(line)).join("\n"));
    Deno.exit(1);
  }
}

/** A program as a URL that `deno run` takes. */
export function programUrl(code: string): string {
  return `data:text/javascript;base64,${btoa(code.replace(/[^\0-\x7f]/g, escapeUnit))}`;
}

function escapeUnit(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
}
