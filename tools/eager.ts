// Deno caches a module's bytecode before running it, when V8 has compiled only the functions that stand in brackets.
// Every other function is compiled again on each start. This puts them all in brackets.

import { type AnyNode, type MethodDefinition, parse } from "npm:acorn@8.15.0";

function childrenOf(node: AnyNode): AnyNode[] {
  return Object.values(node).flat().filter((value): value is AnyNode => typeof value?.type === "string")
    .sort((a, b) => a.start - b.start || b.end - a.end);
}

export function compileEagerly(code: string): string {
  /** A node's text, with its children rewritten. */
  function inside(node: AnyNode, rewriteChild = rewrite): string {
    let text = "";
    let done = node.start;
    for (const child of childrenOf(node)) {
      // In `{ a }`, the key and the value are the same piece of text.
      if (child.start < done) continue;
      text += code.slice(done, child.start) + rewriteChild(child);
      done = child.end;
    }
    return text + code.slice(done, node.end);
  }

  function asExpression({ value }: Pick<MethodDefinition, "value">): string {
    return `(${value.async ? "async " : ""}function${value.generator ? "*" : ""}${inside(value)})`;
  }

  function isMovable(node: AnyNode): node is MethodDefinition {
    return node.type === "MethodDefinition" && node.kind === "method" && !node.static && !node.computed &&
      !/\bsuper\b/.test(code.slice(node.start, node.end));
  }

  function rewrite(node: AnyNode): string {
    switch (node.type) {
      case "ArrowFunctionExpression":
      case "FunctionExpression":
        return `(${inside(node)})`;
      case "Program": {
        const hoisted = node.body.filter((each) => each.type === "FunctionDeclaration");
        const rest = inside(node, (each) => each.type === "FunctionDeclaration" ? ";" : rewrite(each));
        return hoisted.map((each) => `var ${each.id.name}=(${inside(each)});`).join("") + rest;
      }
      case "ClassBody": {
        // A method cannot stand in brackets, but a field or a static block can hold one that does.
        const moved = node.body.filter(isMovable).map((method) => {
          const name = code.slice(method.key.start, method.key.end);
          return name.startsWith("#")
            ? `${name}=${asExpression(method)};`
            : `static{this.prototype.${name}=${asExpression(method)}}`;
        });
        return `{${moved.join("")}${inside(node, (each) => isMovable(each) ? ";" : rewrite(each)).slice(1)}`;
      }
      case "Property":
      case "MethodDefinition": {
        const isMethod = node.type === "MethodDefinition" || node.method || node.kind !== "init";
        return inside(node, (each) => isMethod && each === node.value ? inside(each) : rewrite(each));
      }
      default:
        return inside(node);
    }
  }

  return rewrite(parse(code, { ecmaVersion: "latest", sourceType: "module" }));
}
