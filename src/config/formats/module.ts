// Loads a module file in a child Deno process, because only a new process can use the project's `deno.json`.

import { fail, type Source, type Span } from "../../base/errors.ts";
import type { Host } from "../../base/host.ts";
import { MAX_DEPTH, MAX_NODES } from "../../base/limits.ts";
import { basename, dirname, resolve, toFileUrl } from "../../base/path.ts";
import { getOrCreate } from "../../base/maps.ts";
import { mappingAt, type Node, type Scalar, stringAt } from "../document.ts";
import { DENO_CONFIGS, findNearestFile } from "../find.ts";
import { asObject, readManifest } from "./manifest.ts";
import {
  CONFIG_SLOT_KEY,
  type ModuleResult,
  printModuleConfig,
  programUrl,
  serializeConfig,
  type SerializedValue,
} from "./module_host.ts";

interface LoadContext {
  host: Host;
  modules?: string;
  running?: { path: string; config: unknown };
}

const LIMITS = { depth: MAX_DEPTH, nodes: MAX_NODES };
const MARKER = "\0vr configuration\0";
const CONFINED_FLAGS = [
  "--allow-read",
  "--allow-env",
  "--allow-sys",
  "--no-prompt",
  "--cached-only",
  "--no-lock",
];

const VELOCIRAPTOR_URL =
  /https?:\/\/(?:deno\.land\/x|x\.nest\.land)\/velociraptor(?:@[^/\s"']+)?\/[\w/]+\.ts/g;
const VELOCIRAPTOR_STUB = programUrl("export const ScriptsConfiguration = undefined;");

/**
 * Returns the project's import map as a data URL, with Velociraptor's URLs mapped to a stub. A stub is enough, because
 * script files import only types from those URLs.
 */
function buildImportMap(urls: string[], config: string | undefined): string {
  let base = config ?? "/";
  let map = config ? readManifest(config) : {};
  const isInline = !(typeof map.importMap === "string" && !map.imports);
  if (!isInline) {
    base = resolve(dirname(base), String(map.importMap));
    map = readManifest(base);
  }
  const toAbsolute = (name: string) => /^\.{0,2}\//.test(name) ? new URL(name, toFileUrl(base)).href : name;
  const rebase = (imports: unknown) => {
    const entries = Object.entries(asObject(imports))
      .map(([from, to]) => [toAbsolute(from), toAbsolute(String(to))]);
    // In `deno.json`, a package's entry also covers the paths inside the package.
    const subpathEntries = entries
      .filter(([from, to]) => isInline && /^(?:npm|jsr):/.test(to!) && !from!.endsWith("/"))
      .map(([from, to]) => [`${from}/`, `${to!.replace(/:\/?/, ":/")}/`]);
    return Object.fromEntries([...subpathEntries, ...entries]);
  };
  const stubs = Object.fromEntries(urls.map((url) => [url, VELOCIRAPTOR_STUB]));
  const imports = { ...rebase(map.imports), ...stubs };
  const scopes = Object.entries(asObject(map.scopes)).map(([url, each]) => [toAbsolute(url), rebase(each)]);
  const text = JSON.stringify({ imports, scopes: Object.fromEntries(scopes) });
  return `data:application/json,${encodeURIComponent(text)}`;
}

function buildResolutionFlags(root: string, velociraptorUrls: string[]): string[] {
  const config = findNearestFile(root, DENO_CONFIGS);
  const flags = [config ? `--config=${config}` : "--no-config"];
  if (!config && findNearestFile(root, ["package.json"])) flags.push("--node-modules-dir=manual");
  if (velociraptorUrls.length > 0) flags.push(`--import-map=${buildImportMap(velociraptorUrls, config)}`);
  return flags;
}

function importInSubprocess(path: string, flags: string[], { host, modules }: LoadContext): ModuleResult {
  const confined = modules === "confined";
  const request = { url: toFileUrl(path), marker: MARKER, configSlot: CONFIG_SLOT_KEY, limits: LIMITS };
  const program = programUrl(`await (${printModuleConfig})(${JSON.stringify(request)}, ${serializeConfig});`);
  const { stdout, code } = new Deno.Command(Deno.execPath(), {
    args: ["run", "--quiet", ...confined ? CONFINED_FLAGS : ["--allow-all"], ...flags, program],
    cwd: dirname(path),
    stdin: "null",
    env: host.env,
    stderr: confined ? "null" : host.stderr,
  }).outputSync();
  const [printed = "", result] = new TextDecoder().decode(stdout).split(MARKER);
  // The module's stdout goes to stderr, so that it does not end up in `--json` output.
  if (!confined) host.printToStderr(printed);
  return result ? JSON.parse(result) : { error: `Deno ended with exit code ${code}`, stack: "" };
}

function failToLoad(source: Source, { error, stack }: { error: string; stack: string }): never {
  const plain = error.replace(/\x1b\[[\d;]*m/g, "");
  const after = `${plain}\n${stack}`.split(`${toFileUrl(source.path)}:`)[1];
  const [line = 1, column = 1] = /^(\d+):(\d+)/.exec(after ?? "")?.slice(1).map(Number) ?? [];
  const lineStart = source.text.split("\n", line - 1).reduce((sum, each) => sum + each.length + 1, 0);
  const start = lineStart + column - 1;
  const at = after ? { source, start, end: start + 1 } : undefined;
  fail(`cannot load ${basename(source.path)}: ${at ? plain.split("\n")[0] : plain}`, { at });
}

/** Builds the syntax tree. The values have no positions, so each key gets the next occurrence of its text. */
function buildDocument(source: Source, config: SerializedValue): Node {
  const keyOffsets = new Map<string, number[]>();
  for (const key of source.text.matchAll(/(?:(?<![\w$])([\w$]+)|"([^"\n]*)"|'([^'\n]*)')(?=\s*[:(])/g)) {
    const name = key[1] ?? key[2] ?? key[3]!;
    getOrCreate(keyOffsets, name, () => []).push(key.index + (key[1] ? 0 : 1));
  }
  const locateKey = (key: string, outer: Span): Span => {
    const found = keyOffsets.get(key) ?? [];
    const start = found.find((offset) => offset >= outer.end) ?? found[0];
    return start === undefined ? outer : { source, start, end: start + key.length };
  };
  function build(value: SerializedValue, at: Span): Node {
    if (typeof value !== "object" || value === null) {
      const type = (value === null ? "null" : typeof value) as Scalar["type"];
      return { ...stringAt(at, String(value)), type };
    }
    if ("code" in value) return { kind: "function", ...at, ...value };
    if ("list" in value) return { kind: "list", ...at, items: value.list.map((item) => build(item, at)) };
    const mapping = mappingAt(at);
    let previous = at;
    for (const [key, item] of value.map) {
      previous = locateKey(key, previous);
      mapping.entries.set(key, { key: stringAt(previous, key), value: build(item, previous) });
    }
    return mapping;
  }
  return build(config, { source, start: 0, end: 0 });
}

function serializeInProcess(config: unknown): ModuleResult {
  try {
    return { config: serializeConfig(config, LIMITS), env: {} };
  } catch (thrown) {
    return { error: (thrown as Error).message, stack: "" };
  }
}

export function loadModule(source: Source, context: LoadContext): { document: Node; moduleFlags: string[] } {
  const { host, running } = context;
  const urls: string[] = source.text.match(VELOCIRAPTOR_URL) ?? [];
  while (true) {
    const moduleFlags = buildResolutionFlags(dirname(source.path), urls);
    const result = running?.path === source.path
      ? serializeInProcess(running.config)
      : importInSubprocess(source.path, moduleFlags, context);
    if ("config" in result) {
      // Commands inherit the variables that the module set. This matches Velociraptor, which runs it in-process.
      for (const [name, value] of Object.entries(result.env)) host.setVariable(name, value);
      return { document: buildDocument(source, result.config), moduleFlags };
    }
    // A file that this module imports may use another Velociraptor URL. If so, vr maps that URL too and tries again.
    const unmappedUrl = result.error.match(VELOCIRAPTOR_URL)?.find((url) => !urls.includes(url));
    if (!unmappedUrl) failToLoad(source, result);
    urls.push(unmappedUrl);
  }
}
