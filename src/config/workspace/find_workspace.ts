// Finds the workspace that a project belongs to. Every run does this, so the rest is loaded only if there is one.

import {
  asWarning,
  collectErrors,
  type Diagnostic,
  unlessVrError,
  VrError,
  warning,
} from "../../base/errors.ts";
import { readIfExists, stat } from "../../base/files.ts";
import { ancestorFolders, basename, isAtOrInside, isInside } from "../../base/path.ts";
import { findRepository } from "../../git/repository.ts";
import type { AssembleOptions } from "../assemble.ts";
import { FileCache } from "../file_cache.ts";
import { findFirstFile, findScriptFileIn, MANIFESTS, MODULE_EXTENSION } from "../find.ts";
import { type Project, ROOT_PREFIX, type ScriptFile, type Workspace } from "../project.ts";
import { loadFile } from "../script_file.ts";
import { type Declaration, readDeclarations } from "./declarations.ts";

/** In a shared folder such as /tmp, another user must not be able to give a project a root whose code vr would run. */
function isTrusted(path: string, { main }: Project): boolean {
  const owner = stat(path)?.uid;
  return !owner || owner === Deno.uid() || owner === stat(main.source.path)?.uid;
}

/** The root's script file is read only if it can hold the key. So a run in a member runs no module that it does not need. */
function findSettingsFile(folder: string, options: AssembleOptions): string | undefined {
  const path = findScriptFileIn(folder);
  if (!path || (options.modules === "refused" && MODULE_EXTENSION.test(path))) return undefined;
  return readIfExists(path)?.replaceAll("\0", "").includes("workspace") ? path : undefined;
}

function declareMembers(file: ScriptFile | undefined): Declaration[] | undefined {
  const settings = file?.config.workspace;
  if (typeof settings !== "object" || !settings.members) return undefined;
  return [{ tool: "vr", path: file!.source.path, patterns: settings.members.map(({ text }) => text) }];
}

/** Under yarn 2 and later, a member's own list of members belongs to the workspace above it. */
async function isInYarnWorkspace(folder: string, declared: Declaration[]): Promise<boolean> {
  if (!declared.some(({ tool, manager }) => tool === "npm" && !manager)) return false;
  const root = ancestorFolders(folder).find((each) => findFirstFile(each, ["yarn.lock", ".yarnrc.yml"]));
  const outer = root && unlessVrError(() => readDeclarations(root));
  if (!outer || !outer.some(({ manager }) => manager === "yarn")) return false;
  return (await import("./packages.ts")).findPackages(root, outer, new FileCache()).at(folder) !== undefined;
}

/** Reports a list that cannot be read to the project, and goes on without it. */
function readDeclarationsFor(project: Project, folder: string): Declaration[] {
  const errors: Diagnostic[] = [];
  const declared = collectErrors(errors, () => readDeclarations(folder));
  if (declared) return declared;
  const hint = "until this is corrected, vr cannot see the members of a workspace here";
  const diagnostics = errors.map((each) => ({ ...each, hint }));
  // With the `workspace` key, a name can mean scripts of the members.
  project.main.diagnostics.push(...project.main.config.workspace ? diagnostics : diagnostics.map(asWarning));
  project.hasUnknownMembers = true;
  return [];
}

class WorkspaceSearch {
  constructor(readonly project: Project, readonly options: AssembleOptions, readonly start: string) {}

  /** Returns nothing unless the project is the root of the workspace, or lies in one of its members. */
  async #open(folder: string, declarations: Declaration[], rootFile?: ScriptFile) {
    if (declarations.length === 0) return undefined;
    const { findPackages } = await import("./packages.ts");
    const packages = findPackages(folder, declarations, this.options.files);
    const owner = packages.ownerOf(this.start);
    const current = owner === packages.root ? undefined : owner;
    const { main } = this.project;
    const isInMember = current && isAtOrInside(main.folder, current.folder);
    return isInside(folder, main.folder) && !isInMember ? undefined : { packages, current, rootFile };
  }

  async #loadRootFile(path: string, folder: string, declared: Declaration[]) {
    try {
      const parsers = await import("../optional_parsers.ts");
      return loadFile(path, { ...this.options, parsers, prefix: ROOT_PREFIX });
    } catch (thrown) {
      // A member's script must not run without the dependencies that the root's file may give it.
      if (!(thrown instanceof VrError) || await this.#open(folder, declared)) throw thrown;
    }
  }

  async tryFolder(folder: string, { mayHaveOnlyScriptFile }: { mayHaveOnlyScriptFile: boolean }) {
    const { project } = this;
    const isOwn = folder === project.main.folder;
    const declared = readDeclarationsFor(project, folder);
    if (await isInYarnWorkspace(folder, declared)) return undefined;
    if (isOwn) return await this.#open(folder, declareMembers(project.main) ?? declared, project.main);
    const path = declared.length > 0 || mayHaveOnlyScriptFile
      ? findSettingsFile(folder, this.options)
      : undefined;
    const read = [path, ...declared.map((each) => each.path)];
    if (read.some((each) => each && !isTrusted(each, project))) return undefined;
    const file = path ? await this.#loadRootFile(path, folder, declared) : undefined;
    if (file?.config.workspace === false) return undefined;
    return await this.#open(folder, declareMembers(file) ?? declared, file);
  }
}

function warnOfHiddenKey({ source, config, diagnostics, translation }: ScriptFile): void {
  if (!config.workspace || translation || source.text.includes("workspace")) return;
  const name = basename(source.path);
  const message = `${name} takes \`workspace\` from elsewhere, so a run in a member may miss it`;
  diagnostics.push(warning(message, { hint: "write the key in this file" }));
}

export async function findWorkspace(
  project: Project,
  options: AssembleOptions,
): Promise<Workspace | undefined> {
  const { main } = project;
  if (main.config.workspace === false) return undefined;
  warnOfHiddenKey(main);
  const start = options.start && isAtOrInside(main.folder, options.start) ? options.start : main.folder;
  const search = new WorkspaceSearch(project, options, start);
  const top = findRepository(main.folder)?.top;
  // A member can be a repository of its own, but only a manifest can make it one.
  const staysInRepository = top === main.folder && !findFirstFile(top, MANIFESTS);
  for (const folder of new Set([main.folder, ...ancestorFolders(start)])) {
    const isInRepository = !top || isAtOrInside(top, folder);
    if (!isInRepository && staysInRepository) break;
    const found = await search.tryFolder(folder, { mayHaveOnlyScriptFile: isInRepository });
    if (found) return new (await import("./workspace.ts")).LazyWorkspace(project, found, options);
  }
}
