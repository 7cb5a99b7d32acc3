// Holds the open documents, and loads the projects that they belong to. Nothing here runs a module or an `eval`.

import { type Diagnostic, VrError } from "../base/errors.ts";
import { ancestorFolders, dirname } from "../base/path.ts";
import { findScriptFileIn } from "../config/find.ts";
import { loadProject } from "../config/load.ts";
import { loadEveryPackage, type Project } from "../config/project.ts";
import { check } from "../plan/checks/check.ts";

/** Returns the characters that would close the quotes, templates and brackets that are open at the end of `text`. */
function findClosingCharacters(text: string): string {
  const open: string[] = [];
  for (const [token] of text.matchAll(/"(?:\\.|[^"\\\n])*("|\\?$)|[[\]{}]/g)) {
    if (token === "[" || token === "{") open.push(token === "[" ? "]" : "}");
    else if (token === "]" || token === "}") open.pop();
    else if (!/."$/.test(token)) open.push('"');
  }
  return open.reverse().join("");
}

export class OpenDocuments {
  readonly buffers = new Map<string, string>();
  readonly #lastLoaded = new Map<string, Project>();

  set(path: string, text: string): void {
    // Normalizes line endings and the byte order mark, as the loader does. Lines and columns stay the same.
    this.buffers.set(path, text.replace(/\r\n?/g, "\n").replace(/^\ufeff/, " "));
  }

  close(path: string): void {
    this.buffers.delete(path);
    this.#lastLoaded.delete(path);
  }

  /**
   * Loads the outermost project that imports the file, because the file may refer to scripts of its importers. If no
   * project imports the file, this loads the file as its own project.
   */
  async #load(path: string, buffers: Map<string, string>): Promise<Project> {
    const options = { buffers, modules: "refused" } as const;
    let project = await loadProject(path, options);
    for (const folder of ancestorFolders(dirname(path))) {
      const outer = findScriptFileIn(folder);
      if (!outer || outer === path) continue;
      const candidate = await loadProject(outer, options).catch(() => undefined);
      if (candidate?.files.some(({ source }) => source.path === path)) project = candidate;
    }
    return project;
  }

  async diagnostics(path: string): Promise<Diagnostic[]> {
    try {
      const project = await this.#load(path, this.buffers);
      this.#lastLoaded.set(path, project);
      return (await check(project)).filter(({ at }) => !at || at.source.path === path);
    } catch (thrown) {
      if (thrown instanceof VrError) return thrown.diagnostics;
      throw thrown;
    }
  }

  /**
   * Loads the project while the text at `offset` may be incomplete. It tries several repairs of the text, and falls
   * back on the last project that loaded.
   */
  async loadWhileTyping(path: string, offset: number): Promise<Project | undefined> {
    const text = this.buffers.get(path) ?? "";
    const [before, after] = [text.slice(0, offset), text.slice(offset)];
    const lineStart = before.lastIndexOf("\n") + 1;
    const restOfFile = after.replace(/^.*/, "");
    const repairs = [
      text,
      before + findClosingCharacters(before.slice(lineStart)) + restOfFile,
      before + findClosingCharacters(before),
      before.slice(0, lineStart) + " ".repeat(offset - lineStart) + restOfFile,
    ];
    let project: Project | undefined;
    for (const repair of repairs) {
      project ??= await this.#load(path, new Map([...this.buffers, [path, repair]])).catch(() => undefined);
    }
    project ??= this.#lastLoaded.get(path);
    if (project) loadEveryPackage(project);
    return project;
  }
}
