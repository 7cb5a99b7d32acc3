import { printParseErrorCode, visit } from "npm:jsonc-parser@3.3.1";
import { type Diagnostic, fail, type Source, warning } from "../../base/errors.ts";
import { MAX_DEPTH, MAX_NODES } from "../../base/limits.ts";
import {
  containsKey,
  failTooDeep,
  failTooManyNodes,
  type List,
  type Mapping,
  mappingAt,
  type Node,
  type Scalar,
  stringAt,
} from "../document.ts";

/** Reads JSON with comments and trailing commas. */
export function parseJson(source: Source, report: Diagnostic[]): Node {
  const stack: (List | Mapping)[] = [];
  const span = (start: number, length: number) => ({ source, start, end: start + length });
  let root: Node = mappingAt(span(0, 0));
  let key = stringAt(root, "");
  let count = 0;

  function add(node: Node): void {
    const open = stack.at(-1);
    count += open?.kind === "mapping" ? 2 : 1;
    if (count > MAX_NODES) failTooManyNodes(node);
    if (!open) root = node;
    else if (open.kind === "list") open.items.push(node);
    else {
      const earlier = open.entries.get(key.text);
      if (earlier) {
        const mayHideHook = key.text === "gitHook" || containsKey(earlier.value, "gitHook");
        const hint = "the last one counts";
        report.push(warning(`the key "${key.text}" is given twice`, { at: key, hint, mayHideHook }));
      }
      open.entries.set(key.text, { key, value: node });
    }
  }

  function begin(node: List | Mapping): void {
    add(node);
    stack.push(node);
    if (stack.length > MAX_DEPTH) failTooDeep(node);
  }

  function end(offset: number): void {
    stack.pop()!.end = offset + 1;
  }

  visit(source.text, {
    onObjectBegin: (offset) => begin(mappingAt(span(offset, 1))),
    onArrayBegin: (offset) => begin({ kind: "list", ...span(offset, 1), items: [] }),
    onObjectEnd: end,
    onArrayEnd: end,
    onObjectProperty(name, offset, length) {
      key = stringAt(span(offset + 1, length - 2), name);
    },
    onLiteralValue(value: unknown, start, length) {
      if (typeof value === "string") return add(stringAt(span(start + 1, length - 2), value));
      const type = (value === null ? "null" : typeof value) as Scalar["type"];
      const end = start + length;
      add({ kind: "scalar", source, start, end, type, text: source.text.slice(start, end) });
    },
    onError(code, offset, length) {
      const problem = printParseErrorCode(code).replace(/\B[A-Z]/g, " $&").toLowerCase();
      const hint =
        'look for a missing comma or bracket; text goes in "double quotes", with \\\\ for a backslash';
      fail(`invalid JSON: ${problem}`, { at: span(offset, length), hint });
    },
  }, { allowTrailingComma: true, allowEmptyContent: true });
  return root;
}
