// A module file is imported by another Deno process, since only a new process can take the project's `deno.json`.

import { fail, type Source, type Span } from "../../base/errors.ts";
import type { Host } from "../../base/host.ts";
import { MAX_DEPTH, MAX_NODES } from "../../base/limits.ts";
import { basename, dirname, resolve, toFileUrl } from "../../base/path.ts";
import { mappingAt, type Node, type Scalar, stringAt } from "../document.ts";
import { DENO_CONFIGS, nearestFile } from "../find.ts";
import { asObject, readManifest } from "./manifest.ts";
import {
  CONFIG_SLOT_KEY,
  type ModuleResult,
  printModuleConfig,
  programUrl,
  serializeConfig,
  type SerializedValue,
} from "./module_host.ts";

const LIMITS = { depth: MAX_DEPTH, nodes: MAX_NODES };
const MARKER = "\0vr configuration\0";
const CONFINED = ["--allow-read", "--allow-env", "--allow-sys", "--no-prompt", "--cached-only", "--no-lock"];

const VELOCIRAPTOR_URL =
  /https?:\/\/(?:deno\.land\/x|x\.nest\.land)\/velociraptor(?:@[^/\s"']+)?\/[\w/]+\.ts/g;
const VELOCIRAPTOR_STAND_IN = programUrl("export const ScriptsConfiguration = undefined;");

/** The project's import map, made to answer for Velociraptor's URLs too, which held only types. */
async function importMapWith(urls: string[], config: string | undefined): Promise<string> {
  let base = config ?? "/";
  let map = config ? await readManifest(config) : {};
  const inline = !(typeof map.importMap === "string" && !map.imports);
  if (!inline) map = await readManifest(base = resolve(dirname(base), String(map.importMap)));
  const absolute = (name: string) => /^\.{0,2}\//.test(name) ? new URL(name, toFileUrl(base)).href : name;
  const rebased = (imports: unknown) => {
    const entries = Object.entries(asObject(imports)).map((
      [from, to],
    ) => [absolute(from), absolute(String(to))]);
    // In `deno.json`, a package's entry also covers the paths inside the package.
    const inside = entries.filter(([from, to]) => inline && /^(?:npm|jsr):/.test(to!) && !from!.endsWith("/"))
      .map(([from, to]) => [`${from}/`, `${to!.replace(/:\/?/, ":/")}/`]);
    return Object.fromEntries([...inside, ...entries]);
  };
  const imports = {
    ...rebased(map.imports),
    ...Object.fromEntries(urls.map((u) => [u, VELOCIRAPTOR_STAND_IN])),
  };
  const scopes = Object.entries(asObject(map.scopes)).map((
    [scope, each],
  ) => [absolute(scope), rebased(each)]);
  const text = JSON.stringify({ imports, scopes: Object.fromEntries(scopes) });
  return `data:application/json,${encodeURIComponent(text)}`;
}

async function resolutionFlags(root: string, velociraptorUrls: string[]): Promise<string[]> {
  const config = nearestFile(root, DENO_CONFIGS);
  const flags = [config ? `--config=${config}` : "--no-config"];
  if (!config && nearestFile(root, ["package.json"])) flags.push("--node-modules-dir=manual");
  if (velociraptorUrls.length > 0) {
    flags.push(`--import-map=${await importMapWith(velociraptorUrls, config)}`);
  }
  return flags;
}

async function ask(
  path: string,
  flags: string[],
  { host, confined }: { host: Host; confined: boolean },
): Promise<ModuleResult> {
  const request = { url: toFileUrl(path), marker: MARKER, configSlot: CONFIG_SLOT_KEY, limits: LIMITS };
  const program = programUrl(`await (${printModuleConfig})(${JSON.stringify(request)}, ${serializeConfig});`);
  const { stdout, code } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "--quiet", ...confined ? CONFINED : ["--allow-all"], ...flags, program],
    cwd: dirname(path),
    stdin: "null",
    env: host.env,
    stderr: confined ? "null" : host.stderr,
  }).output();
  const [printed = "", answer] = new TextDecoder().decode(stdout).split(MARKER);
  // What the module prints must not end up in `--json` output.
  if (!confined) host.printToStderr(printed);
  return answer ? JSON.parse(answer) : { error: `Deno ended with exit code ${code}`, stack: "" };
}

function failToLoad(source: Source, { error, stack }: { error: string; stack: string }): never {
  const plain = error.replace(/\x1b\[[\d;]*m/g, "");
  const after = `${plain}\n${stack}`.split(`${toFileUrl(source.path)}:`)[1];
  const [line = 1, column = 1] = /^(\d+):(\d+)/.exec(after ?? "")?.slice(1).map(Number) ?? [];
  const start = source.text.split("\n", line - 1).reduce((sum, each) => sum + each.length + 1, 0) + column -
    1;
  const at = after ? { source, start, end: start + 1 } : undefined;
  fail(`cannot load ${basename(source.path)}: ${at ? plain.split("\n")[0] : plain}`, { at });
}

/** Builds the tree. Values have no positions, so each key is placed where its text next occurs. */
function documentOf(source: Source, config: SerializedValue): Node {
  const places = new Map<string, number[]>();
  for (const key of source.text.matchAll(/(?:(?<![\w$])([\w$]+)|"([^"\n]*)"|'([^'\n]*)')(?=\s*[:(])/g)) {
    const name = key[1] ?? key[2] ?? key[3]!;
    if (!places.has(name)) places.set(name, []);
    places.get(name)!.push(key.index + (key[1] ? 0 : 1));
  }
  const place = (key: string, outer: Span): Span => {
    const found = places.get(key) ?? [];
    const start = found.find((offset) => offset >= outer.end) ?? found[0];
    return start === undefined ? outer : { source, start, end: start + key.length };
  };
  function build(value: SerializedValue, at: Span): Node {
    if (typeof value !== "object" || value === null) {
      return {
        ...stringAt(at, String(value)),
        type: (value === null ? "null" : typeof value) as Scalar["type"],
      };
    }
    if ("code" in value) return { kind: "function", ...at, ...value };
    if ("list" in value) return { kind: "list", ...at, items: value.list.map((item) => build(item, at)) };
    const mapping = mappingAt(at);
    let previous = at;
    for (const [key, item] of value.map) {
      previous = place(key, previous);
      mapping.entries.set(key, { key: stringAt(previous, key), value: build(item, previous) });
    }
    return mapping;
  }
  return build(config, { source, start: 0, end: 0 });
}

function describeHere(config: unknown): ModuleResult {
  try {
    return { config: serializeConfig(config, LIMITS), env: {} };
  } catch (thrown) {
    return { error: (thrown as Error).message, stack: "" };
  }
}

export async function loadModule(
  source: Source,
  { host, modules, running }: { host: Host; modules?: string; running?: { path: string; config: unknown } },
): Promise<{ document: Node; moduleFlags: string[] }> {
  const urls: string[] = source.text.match(VELOCIRAPTOR_URL) ?? [];
  while (true) {
    const moduleFlags = await resolutionFlags(dirname(source.path), urls);
    const answer = running?.path === source.path
      ? describeHere(running.config)
      : await ask(source.path, moduleFlags, { host, confined: modules === "confined" });
    if ("config" in answer) {
      // Under Velociraptor a module ran inside vr, so the variables that it set reached the commands.
      for (const [name, value] of Object.entries(answer.env)) host.setVariable(name, value);
      return { document: documentOf(source, answer.config), moduleFlags };
    }
    // The URL may stand in a file that this one imports.
    const missed = answer.error.match(VELOCIRAPTOR_URL)?.find((url) => !urls.includes(url));
    if (!missed) failToLoad(source, answer);
    urls.push(missed);
  }
}
