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
  type List,
  type Mapping,
  mappingAt,
  type Node,
  type Scalar,
  stringAt,
  tooDeep,
  tooManyNodes,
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

function eventsOf(source: Source) {
  const startOfFile = { source, start: 0, end: 0 };
  // The parser has no limit on nodes, and needs seconds for 16 MiB of them. It does read `maxDepth` for each
  // node, at most twice, so a counting value there stops it early.
  let reads = 0;
  const counting = { valueOf: () => ++reads > 1.5 * MAX_NODES ? tooManyNodes(startOfFile) : MAX_DEPTH + 2 };
  try {
    return parseEvents(source.text, { maxDepth: counting as number });
  } catch (thrown) {
    if (!(thrown instanceof YAMLException)) throw thrown;
    const start = Math.min(thrown.mark?.position ?? 0, source.text.length);
    const at = { source, start, end: start + 1 };
    if (thrown.reason.includes("maxDepth")) tooDeep(at);
    const line = source.text.slice(source.text.lastIndexOf("\n", start - 1) + 1).split("\n", 1)[0]!;
    fail(`invalid YAML: ${thrown.reason}`, { at, hint: syntaxHint(line) });
  }
}

function scalarOf(source: Source, event: ScalarEvent, fallback: number): Scalar {
  const text = getScalarValue(source.text, event);
  const tag = event.tagStart < 0 ? "" : source.text.slice(event.tagStart, event.tagEnd);
  const plain = event.style === SCALAR_STYLE.PLAIN && tag !== "!!str";
  const type = plain ? KEYWORDS.get(text) ?? (NUMBER.test(text) ? "number" : "string") : "string";
  const [start, end] = event.valueStart < 0 ? [fallback, fallback] : [event.valueStart, event.valueEnd];
  const scalar: Scalar = { kind: "scalar", source, start, end, text, type };
  if (tag && !tag.startsWith("!!")) {
    // YAML would drop the mark, and `! grep x` would run as `grep x`.
    const at = { source, start: event.tagStart, end: event.tagEnd };
    scalar.problem = error(`YAML reads "${tag}" as a tag`, {
      at,
      hint: "put quotes around text that starts with !",
    });
  }
  return scalar;
}

/** A value with its size and height once aliases are expanded. They stay shared, so a bomb costs nothing. */
interface Measured {
  node: Node;
  size: number;
  height: number;
}

interface Open extends Measured {
  node: List | Mapping;
  anchor: string;
  key?: Scalar;
  /** Keys that came through `<<`, which the map's own may replace. */
  merged?: Set<string>;
}

function addToMapping(open: Open, mapping: Mapping, node: Node): void {
  const { key } = open;
  if (!key) {
    const hint = "put quotes around text that starts with {{ or [";
    if (node.kind !== "scalar") {
      mapping.problem = error("YAML reads this as a key, which must be text", { at: node, hint });
    }
    return void (open.key = node.kind === "scalar" ? node : stringAt(node, ""));
  }
  open.key = undefined;
  if (key.text === "<<") return mergeInto(open, mapping, node);
  if (mapping.entries.has(key.text) && !open.merged?.delete(key.text)) {
    node = {
      ...node,
      problem: error(`the key "${key.text}" is given twice`, {
        at: key,
        hint: "remove or rename one of them",
      }),
    };
  }
  mapping.entries.set(key.text, { key, value: node });
}

function mergeInto(open: Open, mapping: Mapping, value: Node): void {
  for (const other of value.kind === "list" ? value.items : [value]) {
    if (other.kind !== "mapping") fail("`<<` takes a map or a list of maps", { at: other });
    for (const [name, entry] of other.entries) {
      if (mapping.entries.has(name)) continue;
      mapping.entries.set(name, entry);
      (open.merged ??= new Set()).add(name);
    }
  }
}

export function parseYaml(source: Source): Node {
  const anchors = new Map<string, Measured>();
  const stack: Open[] = [];
  const documents: Node[] = [];
  let position = 0;
  const anchorOf = (event: { anchorStart: number; anchorEnd: number }) =>
    event.anchorStart < 0 ? "" : source.text.slice(event.anchorStart, event.anchorEnd);

  function add(value: Measured, anchor: string, at: Span = value.node): void {
    if (anchor) anchors.set(anchor, value);
    const open = stack.at(-1);
    if (!open) return void documents.push(value.node);
    open.size += value.size;
    open.height = Math.max(open.height, value.height + 1);
    open.node.end = position;
    if (open.size > MAX_NODES) tooManyNodes(at);
    if (value.height + stack.length > MAX_DEPTH) tooDeep(at);
    if (open.node.kind === "list") open.node.items.push(value.node);
    else addToMapping(open, open.node, value.node);
  }

  const events = eventsOf(source);
  if (events.length > 2 * MAX_NODES) tooManyNodes({ source, start: 0, end: 0 });
  for (const event of events) {
    if (event.type === EVENT_ID.SCALAR) {
      const node = scalarOf(source, event, position);
      position = node.end;
      add({ node, size: 1, height: 0 }, anchorOf(event));
    } else if (event.type === EVENT_ID.MAPPING || event.type === EVENT_ID.SEQUENCE) {
      const at = { source, start: event.start, end: position = event.start + 1 };
      const node: Open["node"] = event.type === EVENT_ID.MAPPING
        ? mappingAt(at)
        : { kind: "list", ...at, items: [] };
      stack.push({ node, size: 1, height: 1, anchor: anchorOf(event) });
    } else if (event.type === EVENT_ID.ALIAS) {
      const at = { source, start: event.anchorStart - 1, end: position = event.anchorEnd };
      const hint = "define the anchor first, or put quotes around text that starts with *";
      add(anchors.get(anchorOf(event)) ?? fail(`unknown alias *${anchorOf(event)}`, { at, hint }), "", at);
    } else if (event.type === EVENT_ID.POP) {
      const closed = stack.pop();
      if (closed) add(closed, closed.anchor);
    }
  }
  const [first, second] = documents.filter((node) => node.kind !== "scalar" || node.type !== "null");
  if (second) {
    fail("the file holds more than one YAML document", { at: second, hint: "remove the `---` line" });
  }
  return first ?? mappingAt({ source, start: 0, end: 0 });
}
