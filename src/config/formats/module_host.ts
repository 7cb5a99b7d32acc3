// This code runs in the Deno process that imports a module file, with the project's configuration. Each function is
// sent to that process as source text, so it may use only its parameters and the globals.

/** A configuration as plain data that JSON can hold. Scalars are stored unchanged. */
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

/** The key of a global object. If that object exists, `run` in `mod.ts` stores its configuration there and returns. */
export const CONFIG_SLOT_KEY = "vr.handover";

export function serializeConfig(config: unknown, limits: { depth: number; nodes: number }): SerializedValue {
  type Json = Record<string, unknown>;
  const isObject = (value: unknown): value is Json => typeof value === "object" && value !== null;
  const names = new Map<unknown, string>();
  const unnamed: { name: string; value: unknown; route: string[] }[] = [];
  const usedNames = new Set<string>();
  let nodes = 0;

  function collectNames(scripts: unknown, prefix: string): void {
    for (const [key, script] of Object.entries(isObject(scripts) ? scripts : {})) {
      usedNames.add(prefix + key);
      if (names.has(script) || !(isObject(script) || typeof script === "function")) continue;
      names.set(script, prefix + key);
      if (isObject(script)) collectNames(script.scripts, `${prefix}${key}:`);
    }
  }

  // A script object in `deps` becomes a reference by name. If it is not in `scripts`, it is added as a private script.
  function serializeDependency(value: unknown, route: string[], depth: number): SerializedValue {
    const isScript = typeof value === "function" ||
      (isObject(value) && ["cmd", "pll", "deps"].some((key) => key in value));
    if (isScript && !names.has(value)) {
      const functionName = typeof value === "function" ? value.name : "";
      const name = functionName && !usedNames.has(functionName)
        ? functionName
        : `${functionName || "dependency"}#${unnamed.length + 1}`;
      usedNames.add(name);
      names.set(value, name);
      unnamed.push({ name, value, route });
    }
    return names.has(value) ? `::${names.get(value)}` : serializeValue(value, route, depth);
  }

  function serializeValue(value: unknown, route: string[], depth: number): SerializedValue {
    nodes++;
    if (nodes > limits.nodes) throw new Error(`it has more than the limit of ${limits.nodes} values`);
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
      const serializeItem = holdsDeps(route.at(-1), route.at(-2)) ? serializeDependency : serializeValue;
      return { list: value.map((item, index) => serializeItem(item, [...route, String(index)], depth + 1)) };
    }
    return {
      map: Object.entries(value).map(([key, item]) => {
        const serializeItem = holdsDeps(key, route.at(-1)) && !Array.isArray(item)
          ? serializeDependency
          : serializeValue;
        return [key, serializeItem(item, [...route, key], depth + 1)];
      }),
    };
  }

  const entriesOf = (value: SerializedValue | undefined) =>
    isObject(value) && "map" in value ? value.map : undefined;
  if (isObject(config)) collectNames(config.scripts, "");
  const serialized = serializeValue(config, [], 0);
  const scripts = entriesOf(entriesOf(serialized)?.find(([key]) => key === "scripts")?.[1]);
  for (const { name, value, route } of unnamed) {
    const script = serializeValue(value, route, 2);
    scripts?.push([name, { map: [...entriesOf(script) ?? [["cmd", script]], ["private", true]] }]);
  }
  return serialized;
}

interface LoadRequest {
  url: string;
  marker: string;
  configSlot: string;
  limits: { depth: number; nodes: number };
}

/** Imports a module file, and prints a `ModuleResult` as JSON after the marker. */
export async function printModuleConfig(
  request: LoadRequest,
  serialize: typeof serializeConfig,
): Promise<void> {
  const configSlot: { config?: unknown } = {};
  Reflect.set(globalThis, Symbol.for(request.configSlot), configSlot);
  const before = Deno.env.toObject();
  let result: ModuleResult;
  try {
    const module = await import(request.url);
    const config = configSlot.config ?? await module.default;
    if (config === undefined) throw new Error("it has no default export");
    const env = Object.entries(Deno.env.toObject()).filter(([name, value]) => before[name] !== value);
    result = { config: serialize(config, request.limits), env: Object.fromEntries(env) };
  } catch (thrown) {
    const isError = thrown instanceof Error;
    result = { error: isError ? thrown.message : String(thrown), stack: isError ? thrown.stack ?? "" : "" };
  }
  const bytes = new TextEncoder().encode(request.marker + JSON.stringify(result));
  for (let done = 0; done < bytes.length;) done += Deno.stdout.writeSync(bytes.subarray(done));
  // The process must exit explicitly, because the module may have left a timer or a server open.
  Deno.exit(0);
}

export interface Call {
  route: string[];
  /** An `if` has no `changed`. */
  context: { args: unknown; match: unknown; changed?: string[] };
  /** For an `if` or an `upToDate`, the exit code if the function does not return true. */
  falseCode?: number;
}

/** It differs from the codes of an error, so that vr can tell the two apart. */
export const FALSE_EXIT_CODE = 86;

/** Calls a function of a module that has been imported. */
export async function callFunction(
  module: { default?: unknown },
  call: Call,
  configSlot: string,
): Promise<void> {
  try {
    let holder: unknown;
    let value = Reflect.get(globalThis, Symbol.for(configSlot)).config ?? await module.default;
    for (const key of call.route) {
      holder = value;
      value = value?.[key];
    }
    if (typeof value !== "function") throw new Error(`${call.route.join(".")} is no longer a function`);
    if (!call.context.changed) {
      Object.defineProperty(call.context, "changed", {
        get() {
          throw new Error("an `if` cannot read `changed`");
        },
      });
    }
    const result = await value.call(holder, call.context);
    if (call.falseCode) Deno.exit(result ? 0 : call.falseCode);
  } catch (thrown) {
    const report = thrown instanceof Error ? Deno.inspect(thrown, { colors: false }) : `Error: ${thrown}`;
    const isInternal = (line: string) => /^\s+at .*\b(?:data|ext):/.test(line);
    console.error(report.split("\n").filter((line) => !isInternal(line)).join("\n"));
    Deno.exit(1);
  }
}

/** Encodes JavaScript code as a data URL that `deno run` accepts. */
export function programUrl(code: string): string {
  return `data:text/javascript;base64,${btoa(code.replace(/[^\0-\x7f]/g, escapeUnit))}`;
}

function escapeUnit(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
}
