// Gives the templates that are paths the backslashes that cmd's own commands need.

import type { Scalar } from "../config/document.ts";
import { mapText, placeholder, type Text } from "../shell/placeholders.ts";

const PATH_TEMPLATE = /^(?:(?:self|dep)\.|vr\.(?:root|fileDir|cwd|home)$|staged$)/;

const swapSlashes = (path: string) => path.replaceAll("/", "\\");

export function isPathTemplate(template: string): boolean {
  return PATH_TEMPLATE.test(template);
}

export function toBackslashes(path: Text): Text {
  return mapText(path, (each) => placeholder({ ...each, words: each.words?.map(swapSlashes) }), swapSlashes);
}

/** In `{{ vr.root }}/a/b`, the rest of the word is part of the path. */
export function withBackslashesAfterPaths(scalar: Scalar): Scalar {
  const text = scalar.text.replace(
    /(\{\{\s*([^\s{}]+)\s*\}\})(\/[^\s"&|<>]*)/g,
    (whole, written, template, rest) => isPathTemplate(template) ? written + swapSlashes(rest) : whole,
  );
  return { ...scalar, text };
}
