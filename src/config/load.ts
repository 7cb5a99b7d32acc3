import { type Diagnostic, fail, type Source, VrError } from "../base/errors.ts";
import { basename, dirname } from "../base/path.ts";
import { readSource } from "../base/text_file.ts";
import { configuredRunner } from "./defaults.ts";
import { configuration } from "./schema/definition.ts";
import { child, mappingAt, type Node } from "./document.ts";
import { DENO_CONFIGS, isScriptModule, MODULE, SCRIPT_FILES, TASK_TREE_FILES } from "./find.ts";
import { addScripts, type Placement, type Project, type ScriptFile } from "./project.ts";
import { read } from "./schema/shape.ts";
import { addTasks } from "./formats/manifest_tasks.ts";
import { parseYaml } from "./formats/yaml.ts";

export interface LoadOptions {
  /** What a module file may do as it loads: anything, only read, or not load at all. */
  modules?: "trusted" | "confined" | "refused";
  /** Text to use in place of what is on disk, by path. */
  buffers?: ReadonlyMap<string, string>;
  /** The configuration of a task file that is running itself, so need not be imported. */
  running?: { path: string; config: unknown };
}

type Parsed = Pick<ScriptFile, "moduleFlags" | "isTaskTree"> & { document: Node };

async function parseYamlFile(source: Source, report: Diagnostic[], { importer }: Placement): Promise<Parsed> {
  const document = parseYaml(source);
  const name = basename(source.path);
  const looksLikeOne = !SCRIPT_FILES.includes(name) && child(document, "tasks") &&
    !child(document, "scripts");
  if (!TASK_TREE_FILES.includes(name) && !importer?.file.isTaskTree && !looksLikeOne) return { document };
  return {
    document: (await import("./formats/task_tree.ts")).translate(document, report, importer?.file.isTaskTree),
    isTaskTree: true,
  };
}

async function parse(
  source: Source,
  report: Diagnostic[],
  options: LoadOptions & Placement,
): Promise<Parsed> {
  if (MODULE.test(source.path)) {
    if (options.modules === "refused") fail(`${basename(source.path)} is a module, which is not run here`);
    if (options.importer && !await isScriptModule(source.path)) {
      fail(`${basename(source.path)} has no default export, so it is not a script file`);
    }
    return await (await import("./formats/module.ts")).loadModule(source, options);
  }
  if (!/\.jsonc?$/.test(source.path)) return await parseYamlFile(source, report, options);
  const whole = (await import("./formats/json.ts")).parseJson(source, report);
  const isManifest = [...DENO_CONFIGS, "package.json"].includes(basename(source.path));
  const document: Node = isManifest ? child(whole, "velociraptor") ?? mappingAt(whole) : whole;
  return { document };
}

/** Reads one file. A file that cannot be parsed throws; lesser mistakes stay on what they concern. */
async function loadFile(path: string, options: LoadOptions & Placement): Promise<ScriptFile> {
  const { prefix, importer } = options;
  const buffer = options.buffers?.get(path);
  const source = buffer === undefined ? readSource(path) : { path, text: buffer };
  const diagnostics: Diagnostic[] = [];
  const { document, ...rest } = await parse(source, diagnostics, options);
  const config = read(configuration, document, diagnostics);
  if (!config) throw new VrError(diagnostics);
  const variables = new Map(config.variables?.map(({ key, value }) => [key.text, value]));
  const folder = dirname(path);
  const root = importer?.file.isTaskTree ? importer.file.root : folder;
  return { source, folder, root, prefix, importer, config, variables, diagnostics, ...rest };
}

export async function loadProject(path: string, options: LoadOptions = {}): Promise<Project> {
  const main = await loadFile(path, { ...options, prefix: "" });
  const project: Project = { main, files: [main], scripts: new Map(), unread: [], unknown: [] };
  if (!main.config.runners?.some(({ key }) => key.text === "default")) {
    project.configuredRunner = await configuredRunner(main);
  }
  if (main.config.imports) {
    const { addImports } = await import("./imports.ts");
    await addImports(project, (path, placement) => {
      if (options.modules !== "refused" || !MODULE.test(path)) {
        return loadFile(path, { ...options, ...placement });
      }
      project.unknown.push(placement.prefix);
    });
  }
  for (const file of project.files) {
    if (file.config.scripts) addScripts(project, file.config.scripts, { file });
  }
  for (const file of project.files) if (!file.importer?.file.isTaskTree) await addTasks(project, file);
  return project;
}
