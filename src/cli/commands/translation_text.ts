// Writes the translation of a `turbo.json` as a script file that a person can go on editing.

import { unlessVrError } from "../../base/errors.ts";
import type { Translation } from "../../config/formats/turbo/translate.ts";
import { PackageGraph } from "../../config/workspace/package_graph.ts";
import { formatKey, formatMap, formatName, formatValue, LINE_WIDTH } from "../ui/yaml_text.ts";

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

function formatEntry(name: string, entry: object, indent: string): string[] {
  const head = `${indent}${formatName(name)}:`;
  const keys = Object.entries(entry);
  const oneLine = `${head} { ${keys.map(([key, value]) => `${key}: ${formatValue(value)}`).join(", ")} }`;
  if (keys.length === 0 || oneLine.length <= LINE_WIDTH) return [oneLine.replace(/\{ {2}\}$/, "{}")];
  return [head, ...formatMap(entry, `${indent}  `)];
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
