// Decides from its source text whether a module is a script file, so that vr never runs an unrelated module.

import tokenize from "npm:js-tokens@10.0.0";

const SKIPPED_TOKENS = /^(?:WhiteSpace|LineTerminatorSequence|\w*Comment)$/;
const DEFAULT_EXPORT =
  /(?:^| )export (?:default\b|\{ (?:[^}]* )?(?:as default|default) [,}]|\* as default\b)/;
const COMMON_JS_EXPORT = /^module\.exports\s*=/m;
/** A task file passes its configuration to `run`, which it imports from vr, perhaps through a `deps.ts`. */
const IMPORT_OF_RUN = /(?:^| )import (?:\{ (?:[^}]* )?run [^}]*\}|\* as \S+) from "vr"/;
const LIBRARY_SPECIFIER = /(?:^|[/:@])vr(?:[/@]|$)|(?:^|\/)(?:mod|deps)\.[jt]s$/;

export function exportsConfiguration(text: string): boolean {
  const code = [...tokenize(text)].filter(({ type }) => !SKIPPED_TOKENS.test(type)).map(({ type, value }) => {
    if (type === "StringLiteral") return LIBRARY_SPECIFIER.test(value.slice(1, -1)) ? '"vr"' : '""';
    return type === "IdentifierName" || type === "Punctuator" ? value : "_";
  }).join(" ");
  return DEFAULT_EXPORT.test(code) || (IMPORT_OF_RUN.test(code) && / run (?:\(|as )/.test(code)) ||
    COMMON_JS_EXPORT.test(text);
}
