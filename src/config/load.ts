import { type Diagnostic, fail, type Source, VrError } from "../base/errors.ts";
import { basename, dirname } from "../base/path.ts";
import { readSource } from "../base/text_file.ts";
import { configuration } from "./definition.ts";
import { child, mappingAt, type Node } from "./document.ts";
import { DENO_CONFIGS } from "./find.ts";
import { addScripts, type Project, type ScriptFile } from "./project.ts";
import { read } from "./shape.ts";
import { addTasks } from "./tasks.ts";
import { parseYaml } from "./yaml.ts";

export interface LoadOptions {
  /** What a module file may do as it loads: anything, only read, or not load at all. */
  modules?: "trusted" | "confined" | "refused";
  /** Text to use in place of what is on disk, by path. */
  buffers?: ReadonlyMap<string, string>;
  /** The configuration of a task file that is running itself, so need not be imported. */
  running?: { path: string; config: unknown };
}

const MODULE = /\.[cm]?[jt]s$/;

async function parse(source: Source, report: Diagnostic[], options: LoadOptions) {
  if (MODULE.test(source.path)) {
    if (options.modules === "refused") fail(`${basename(source.path)} is a module, which is not run here`);
    return await (await import("./module.ts")).loadModule(source, options);
  }
  if (!/\.jsonc?$/.test(source.path)) return { document: parseYaml(source) };
  const whole = (await import("./json.ts")).parseJson(source, report);
  const isManifest = [...DENO_CONFIGS, "package.json"].includes(basename(source.path));
  const document: Node = isManifest ? child(whole, "velociraptor") ?? mappingAt(whole) : whole;
  return { document };
}

/** Reads one file. A file that cannot be parsed throws; lesser mistakes stay on what they concern. */
export async function loadFile(path: string, prefix: string, options: LoadOptions): Promise<ScriptFile> {
  const buffer = options.buffers?.get(path);
  const source = buffer === undefined ? readSource(path) : { path, text: buffer };
  const diagnostics: Diagnostic[] = [];
  const { document, ...rest } = await parse(source, diagnostics, options);
  const config = read(configuration, document, diagnostics);
  if (!config) throw new VrError(diagnostics);
  const variables = new Map(config.variables?.map(({ key, value }) => [key.text, value]));
  return { source, root: dirname(path), prefix, config, variables, diagnostics, ...rest };
}

export async function loadProject(path: string, options: LoadOptions = {}): Promise<Project> {
  const main = await loadFile(path, "", options);
  const project: Project = { main, files: [main], scripts: new Map(), unread: [] };
  if (main.config.imports) {
    const { addImports } = await import("./imports.ts");
    await addImports(project, (path, prefix) => loadFile(path, prefix, options));
  }
  for (const file of project.files) {
    if (file.config.scripts) addScripts(project, file.config.scripts, { file });
  }
  for (const file of project.files) await addTasks(project, file);
  return project;
}
