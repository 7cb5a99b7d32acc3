import {
  EVENT_ID,
  getScalarValue,
  parseEvents,
  SCALAR_STYLE,
  type ScalarEvent,
  YAMLException,
} from "npm:js-yaml@5.6.0";
import { error, fail, type Source, type Span } from "../../base/errors.ts";
import { MAX_DEPTH, MAX_NODES } from "../../base/limits.ts";
import {
  failTooDeep,
  failTooManyNodes,
  type List,
  type Mapping,
  mappingAt,
  type Node,
  type Scalar,
  stringAt,
} from "../document.ts";

const NUMBER = /^[-+]?(?:0x[\da-fA-F]+|0o[0-7]+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)$/;
const KEYWORDS = new Map<string, Scalar["type"]>([
  ...["", "~", "null", "Null", "NULL"].map((word) => [word, "null"] as const),
  ...["true", "True", "TRUE", "false", "False", "FALSE"].map((word) => [word, "boolean"] as const),
]);

function syntaxHint(line: string): string {
  if (/^ *\t/.test(line)) return "indent with spaces: YAML does not allow tabs";
  if (/[\u00a0\u2000-\u200b\u3000]/.test(line)) return "this line has a non-breaking or other unusual space";
  return 'check the indentation, and put quotes around text that holds `: ` or starts with one of * & ! @ % { [ ` "';
}

function readEvents(source: Source) {
  const startOfFile = { source, start: 0, end: 0 };
  // The parser has no limit on the number of nodes, and needs seconds for 16 MiB of them. But it reads `maxDepth` once
  // or twice for each node. So vr passes an object whose `valueOf` counts those reads and stops the parser early.
  let reads = 0;
  const countingMaxDepth = {
    valueOf() {
      reads++;
      if (reads > 1.5 * MAX_NODES) failTooManyNodes(startOfFile);
      return MAX_DEPTH + 2;
    },
  };
  try {
    return parseEvents(source.text, { maxDepth: countingMaxDepth as number });
  } catch (thrown) {
    if (!(thrown instanceof YAMLException)) throw thrown;
    const start = Math.min(thrown.mark?.position ?? 0, source.text.length);
    const at = { source, start, end: start + 1 };
    if (thrown.reason.includes("maxDepth")) failTooDeep(at);
    const line = source.text.slice(source.text.lastIndexOf("\n", start - 1) + 1).split("\n", 1)[0]!;
    fail(`invalid YAML: ${thrown.reason}`, { at, hint: syntaxHint(line) });
  }
}

function typeOfPlainScalar(text: string): Scalar["type"] {
  return KEYWORDS.get(text) ?? (NUMBER.test(text) ? "number" : "string");
}

function buildScalar(source: Source, event: ScalarEvent, fallbackOffset: number): Scalar {
  const text = getScalarValue(source.text, event);
  const tag = event.tagStart < 0 ? "" : source.text.slice(event.tagStart, event.tagEnd);
  const plain = event.style === SCALAR_STYLE.PLAIN && tag !== "!!str";
  const type = plain ? typeOfPlainScalar(text) : "string";
  const [start, end] = event.valueStart < 0
    ? [fallbackOffset, fallbackOffset]
    : [event.valueStart, event.valueEnd];
  const scalar: Scalar = { kind: "scalar", source, start, end, text, type };
  if (tag && !tag.startsWith("!!")) {
    // YAML would drop the `!` as a tag, so `! grep x` would run as `grep x`.
    const at = { source, start: event.tagStart, end: event.tagEnd };
    const hint = "put quotes around text that starts with !";
    scalar.problem = error(`YAML reads "${tag}" as a tag`, { at, hint });
  }
  return scalar;
}

/**
 * A value with the size and height that it has when its aliases are expanded. Aliases share their nodes and are not
 * copied, so a YAML bomb ("billion laughs") takes no extra time or memory.
 */
interface MeasuredNode {
  node: Node;
  size: number;
  height: number;
}

interface OpenCollection extends MeasuredNode {
  node: List | Mapping;
  anchor: string;
  key?: Scalar;
  /** The keys that came from a merge key (`<<`). The mapping's own keys may override them. */
  merged?: Set<string>;
}

function addToMapping(open: OpenCollection, mapping: Mapping, node: Node): void {
  const { key } = open;
  if (!key) {
    const hint = "put quotes around text that starts with {{ or [";
    if (node.kind !== "scalar") {
      mapping.problem = error("YAML reads this as a key, which must be text", { at: node, hint });
    }
    open.key = node.kind === "scalar" ? node : stringAt(node, "");
    return;
  }
  open.key = undefined;
  if (key.text === "<<") return mergeInto(open, mapping, node);
  if (mapping.entries.has(key.text) && !open.merged?.delete(key.text)) {
    const hint = "remove or rename one of them";
    node = { ...node, problem: error(`the key "${key.text}" is given twice`, { at: key, hint }) };
  }
  mapping.entries.set(key.text, { key, value: node });
}

function mergeInto(open: OpenCollection, mapping: Mapping, value: Node): void {
  for (const other of value.kind === "list" ? value.items : [value]) {
    if (other.kind !== "mapping") fail("`<<` takes a map or a list of maps", { at: other });
    for (const [name, entry] of other.entries) {
      if (mapping.entries.has(name)) continue;
      mapping.entries.set(name, entry);
      open.merged ??= new Set();
      open.merged.add(name);
    }
  }
}

export function parseYaml(source: Source): Node {
  const anchors = new Map<string, MeasuredNode>();
  const stack: OpenCollection[] = [];
  const documents: Node[] = [];
  let position = 0;
  const anchorOf = (event: { anchorStart: number; anchorEnd: number }) =>
    event.anchorStart < 0 ? "" : source.text.slice(event.anchorStart, event.anchorEnd);

  function add(value: MeasuredNode, anchor: string, at: Span = value.node): void {
    if (anchor) anchors.set(anchor, value);
    const open = stack.at(-1);
    if (!open) {
      documents.push(value.node);
      return;
    }
    open.size += value.size;
    open.height = Math.max(open.height, value.height + 1);
    open.node.end = position;
    if (open.size > MAX_NODES) failTooManyNodes(at);
    if (value.height + stack.length > MAX_DEPTH) failTooDeep(at);
    if (open.node.kind === "list") open.node.items.push(value.node);
    else addToMapping(open, open.node, value.node);
  }

  const events = readEvents(source);
  if (events.length > 2 * MAX_NODES) failTooManyNodes({ source, start: 0, end: 0 });
  for (const event of events) {
    if (event.type === EVENT_ID.SCALAR) {
      const node = buildScalar(source, event, position);
      position = node.end;
      add({ node, size: 1, height: 0 }, anchorOf(event));
    } else if (event.type === EVENT_ID.MAPPING || event.type === EVENT_ID.SEQUENCE) {
      position = event.start + 1;
      const at = { source, start: event.start, end: position };
      const node: OpenCollection["node"] = event.type === EVENT_ID.MAPPING
        ? mappingAt(at)
        : { kind: "list", ...at, items: [] };
      stack.push({ node, size: 1, height: 1, anchor: anchorOf(event) });
    } else if (event.type === EVENT_ID.ALIAS) {
      position = event.anchorEnd;
      const at = { source, start: event.anchorStart - 1, end: position };
      const hint = "define the anchor first, or put quotes around text that starts with *";
      add(anchors.get(anchorOf(event)) ?? fail(`unknown alias *${anchorOf(event)}`, { at, hint }), "", at);
    } else if (event.type === EVENT_ID.POP) {
      const closed = stack.pop();
      if (closed) add(closed, closed.anchor);
    }
  }
  const [first, second] = documents.filter((node) => node.kind !== "scalar" || node.type !== "null");
  const hint = "remove the `---` line";
  if (second) fail("the file holds more than one YAML document", { at: second, hint });
  return first ?? mappingAt({ source, start: 0, end: 0 });
}
