// The open documents, and the projects that they belong to. Nothing here runs a module or an `eval`.

import { type Diagnostic, VrError } from "../base/errors.ts";
import { dirname, upward } from "../base/path.ts";
import { scriptFileIn } from "../config/find.ts";
import { loadProject } from "../config/load.ts";
import type { Project } from "../config/project.ts";
import { check } from "../plan/check.ts";

/** What would close the quotes, templates and brackets that are open at the end of `text`. */
function closers(text: string): string {
  const open: string[] = [];
  for (const [token] of text.matchAll(/"(?:\\.|[^"\\\n])*("|\\?$)|[[\]{}]/g)) {
    if (token === "[" || token === "{") open.push(token === "[" ? "]" : "}");
    else if (token === "]" || token === "}") open.pop();
    else if (!/."$/.test(token)) open.push('"');
  }
  return open.reverse().join("");
}

export class Workspace {
  readonly buffers = new Map<string, string>();
  readonly #lastGood = new Map<string, Project>();

  set(path: string, text: string): void {
    // As a file is read from disk. Lines and columns stay the same.
    this.buffers.set(path, text.replace(/\r\n?/g, "\n").replace(/^\ufeff/, " "));
  }

  close(path: string): void {
    this.buffers.delete(path);
    this.#lastGood.delete(path);
  }

  /** The outermost project that imports the file, since its names may refer outward; else the file's own. */
  async #load(path: string, buffers: Map<string, string>): Promise<Project> {
    const options = { buffers, modules: "refused" } as const;
    let project = await loadProject(path, options);
    for (const folder of upward(dirname(path))) {
      const outer = await scriptFileIn(folder);
      const candidate = outer && outer !== path
        ? await loadProject(outer, options).catch(() => undefined)
        : undefined;
      if (candidate?.files.some(({ source }) => source.path === path)) project = candidate;
    }
    return project;
  }

  async diagnostics(path: string): Promise<Diagnostic[]> {
    try {
      const project = await this.#load(path, this.buffers);
      this.#lastGood.set(path, project);
      return (await check(project)).filter(({ at }) => !at || at.source.path === path);
    } catch (thrown) {
      if (thrown instanceof VrError) return thrown.diagnostics;
      throw thrown;
    }
  }

  /** The project as nearly as it can be read, while the text at `offset` is half typed. */
  async projectAt(path: string, offset: number): Promise<Project | undefined> {
    const text = this.buffers.get(path) ?? "";
    const [before, after] = [text.slice(0, offset), text.slice(offset)];
    const lineStart = before.lastIndexOf("\n") + 1;
    const restOfFile = after.replace(/^.*/, "");
    const repairs = [
      text,
      before + closers(before.slice(lineStart)) + restOfFile,
      before + closers(before),
      before.slice(0, lineStart) + " ".repeat(offset - lineStart) + restOfFile,
    ];
    for (const repair of repairs) {
      const project = await this.#load(path, new Map([...this.buffers, [path, repair]])).catch(() =>
        undefined
      );
      if (project) return project;
    }
    return this.#lastGood.get(path);
  }
}
