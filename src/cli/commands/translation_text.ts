// Writes the translation of a `turbo.json` as a script file that a person can go on editing.

import { stringify } from "npm:yaml@2.8.1";
import { unlessVrError } from "../../base/errors.ts";
import type { Translation } from "../../config/formats/turbo/translate.ts";
import { PackageGraph } from "../../config/workspace/package_graph.ts";

const LINE_WIDTH = 110;

/** Whether `declaredOnly` changes the order of any member. */
function needsDeclaredOnly({ packages }: Translation): boolean {
  const describe = (graph: PackageGraph) =>
    [packages.root, ...packages.members].map((each) =>
      graph.findPredecessors(each, () => true).map(({ path }) => path).sort()
    );
  const [usual, declared] = [false, true].map((declaredOnly) =>
    JSON.stringify(unlessVrError(() => describe(new PackageGraph(packages, { declaredOnly }))))
  );
  return usual !== declared;
}

/** Quotes a value if it needs that inside brackets. */
function formatScalar(value: unknown): string {
  const text = stringify([value], { collectionStyle: "flow", flowCollectionPadding: false, lineWidth: 0 })
    .trim();
  return text.includes("\n") ? JSON.stringify(value) : text.slice(1, -1);
}

function formatValue(value: unknown): string {
  return Array.isArray(value) ? `[${value.map(formatScalar).join(", ")}]` : formatScalar(value);
}

/** Breaks a long list between its items. */
function formatKey(key: string, value: unknown, indent: string): string[] {
  if (!Array.isArray(value) || value.length === 0) return [`${indent}${key}: ${formatValue(value)}`];
  const lines = [`${indent}${key}: [${formatScalar(value[0])}`];
  for (const item of value.slice(1).map(formatScalar)) {
    const last = lines.pop()!;
    lines.push(
      ...last.length + item.length + 3 > LINE_WIDTH
        ? [`${last},`, `${indent}  ${item}`]
        : [`${last}, ${item}`],
    );
  }
  return [...lines.slice(0, -1), `${lines.at(-1)}]`];
}

function formatEntry(name: string, entry: object, indent: string): string[] {
  const head = `${indent}${name.includes(":") ? JSON.stringify(name) : formatScalar(name)}:`;
  const keys = Object.entries(entry);
  const oneLine = `${head} { ${keys.map(([key, value]) => `${key}: ${formatValue(value)}`).join(", ")} }`;
  if (keys.length === 0 || oneLine.length <= LINE_WIDTH) return [oneLine.replace(/\{ {2}\}$/, "{}")];
  return [head, ...keys.flatMap(([key, value]) => formatKey(key, value, `${indent}  `))];
}

export function formatTranslation(translation: Translation, fileName: string): string {
  const { workspace, scripts, leftOut } = translation;
  const indent = workspace ? "  " : "";
  const lists = Object.entries({ inputs: workspace?.inputs, envInputs: workspace?.envInputs });
  return [
    `# Translated from ${fileName}. \`cache: true\` without \`inputs\` tracks all files that git does not ignore.`,
    ...leftOut.length > 0 ? [`# Left out: ${leftOut.join(", ").replace(/[^ -~]/g, "?")}`] : [],
    ...scripts.some(({ entry }) => entry.cmd)
      ? ["# With `cmd: []`, the `deps` also run for a member that lacks the script."]
      : [],
    ...workspace ? ["workspace:"] : [],
    ...lists.flatMap(([key, list]) => list?.length ? formatKey(key, list, indent) : []),
    ...workspace?.declaredOnly && needsDeclaredOnly(translation)
      ? [
        `${indent}declaredOnly: true # a member does not wait for its peers, or for what the root depends on`,
      ]
      : [],
    `${indent}scripts:${scripts.length > 0 ? "" : " {}"}`,
    ...scripts.flatMap(({ key, entry }) => formatEntry(key, entry, `${indent}  `)),
    "",
  ].join("\n");
}
