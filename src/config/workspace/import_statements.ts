// Finds what the sources of a package import. It searches the text and does not parse it, because it must read JSX and
// broken files too. It may find too much, which costs only a run.

import { readIfExists, stat } from "../../base/files.ts";
import { dirname, isAbsolute, resolve } from "../../base/path.ts";
import { toPaths } from "../../files/file_set.ts";
import { IgnoreRules } from "../../git/unignored_files.ts";
import type { ImportMapping } from "./package_manifests.ts";
import type { Package, Packages } from "./packages.ts";

const SOURCE_FILE = /\.(?:[cm]?[jt]s|[jt]sx|vue|svelte|astro|mdx)$/;
const TEST_FILE = /(?:[_./](?:test|bench|spec)\.\w+$|\/(?:__)?tests?(?:__)?\/)/;
const IMPORT =
  /(?:\b(?:from|import)\s*|\b(?:import|require|import\.meta\.resolve|new URL)\s*\(\s*(?:\/\*.*?\*\/\s*)?|@(?:ts|deno)-types=|<reference (?:path|types)=)(["'`])([^"'`\n]+)\1/g;
const JSX_PRAGMA = /@jsxImportSource(?:Types)?\s+([^\s*]+)/g;
/** A line that is commented out imports nothing, but Deno reads some comments. */
const COMMENTED_OUT = /^\s*\/\/(?!\/| ?@)/;
const IN_DOC_COMMENT = /^\s*\/?\*/;

/** What needs a dependency. To break a cycle, vr gives up the lowest first. */
export const NEEDS = { tests: 0, tasks: 1, code: 2 } as const;
export type Need = typeof NEEDS[keyof typeof NEEDS];

export interface Import {
  /** An absolute path, or a specifier such as `@acme/ui/button` or `jsr:@acme/ui@1`. */
  target: string;
  need: Need;
}

/** Lists all that a specifier may stand for. */
export function resolveSpecifier(specifier: string, file: string, mappings: ImportMapping[]): string[] {
  if (/^\.\.?\//.test(specifier)) return [resolve(dirname(file), specifier.replace(/\$\{.*|[?#].*/, ""))];
  const mapped = mappings.flatMap(([from, to]) => {
    const isMatch = specifier === from || specifier.startsWith(from.endsWith("/") ? from : `${from}/`);
    return isMatch ? [to + specifier.slice(from.length)] : [];
  });
  return [
    ...isAbsolute(specifier) ? [] : [specifier],
    ...mapped.map((to) => isAbsolute(to) ? resolve(to) : to),
  ];
}

function readImports(file: string, mappings: ImportMapping[]): { target: string; isInComment: boolean }[] {
  const text = readIfExists(file) ?? "";
  const runtimes = [...text.matchAll(JSX_PRAGMA)]
    .flatMap(([, name]) => resolveSpecifier(`${name}/jsx-runtime`, file, mappings));
  const imports = [...text.matchAll(IMPORT)].flatMap(({ 2: specifier = "", index }) => {
    const lineStart = text.slice(Math.max(0, index - 300), index + 1).split("\n").at(-1)!;
    if (COMMENTED_OUT.test(lineStart)) return [];
    const isInComment = IN_DOC_COMMENT.test(lineStart);
    return resolveSpecifier(specifier, file, mappings).map((target) => ({ target, isInComment }));
  });
  return [...imports, ...runtimes.map((target) => ({ target, isInComment: false }))];
}

/**
 * Lists the imports that leave a package. It follows those that lead to a file of the root, such as a shared helper.
 * `configured` is what the package's configuration loads without an import statement.
 */
export function findImports(
  own: Package,
  packages: Packages,
  mappings: ImportMapping[],
  configured: Import[],
): Import[] {
  const isPackage = (path: string, isFolder: boolean) => isFolder && Boolean(packages.at(path));
  const paths = toPaths(new IgnoreRules().listFiles(own.folder, isPackage).found).map(({ path }) =>
    `${own.folder}/${path}`
  );
  const sources = new Set(paths.filter((path) => SOURCE_FILE.test(path)));
  const needs = new Map<string, Need>();
  const add = ({ target, need }: Import) => {
    if (isAbsolute(target)) {
      const owner = packages.ownerOf(dirname(target));
      if (owner === own) return;
      const isShared = owner === packages.root || !owner;
      if (isShared && SOURCE_FILE.test(target) && stat(target)?.isFile) sources.add(target);
    }
    if (need >= (needs.get(target) ?? need)) needs.set(target, need);
  };
  configured.forEach(add);
  for (const file of sources) {
    const isTest = TEST_FILE.test(file.slice(own.folder.length));
    for (const { target, isInComment } of readImports(file, mappings)) {
      add({ target, need: isTest || isInComment ? NEEDS.tests : NEEDS.code });
    }
  }
  return [...needs].map(([target, need]) => ({ target, need }));
}
