// Generates sh code that parses and checks declared arguments in the same way as `plan/tasks/arguments.ts`.

import { fail } from "../base/errors.ts";
import { isPlain, type Text } from "../shell/placeholders.ts";
import type { Parameter } from "../config/schema/parameters.ts";
import { ARGUMENT_TYPES, FALSE_WORDS, normalizeValue, TRUE_WORDS } from "../plan/tasks/argument_types.ts";
import { describeRange } from "../plan/tasks/arguments.ts";
import { formatHelp } from "../describe/help.ts";
import type { Task } from "../plan/plan.ts";
import { indented, literal, type ShellValues, variableOf } from "./values.ts";

const renderFailure = (message: string) => `vr_fail ${literal(message)}`;

/** Returns code that checks `vr_value` and converts it to its canonical form. */
function renderValueCheck(parameter: Parameter): string[] {
  const { name, type, choices, rest, min = "", max = "" } = parameter;
  const subject = `${literal(name)} "$vr_value"`;
  const renderMismatch = (expected: string) =>
    `vr_fail ${literal(`the argument "${name}" must be ${expected}, not `)}"$vr_value"`;
  const { expected, pattern } = ARGUMENT_TYPES[type];
  const lines = pattern ? [`vr_check ${subject} ${literal(expected)} ${literal(pattern())}`] : [];
  if (type === "int") {
    lines.push(`vr_value=$(echo "$vr_value" | sed 's/^+//; s/^\\(-*\\)0*\\(.\\)/\\1\\2/; s/^-0$/0/')`);
  }
  if (type === "bool") {
    lines.push(
      `case $(printf %s "$vr_value" | tr '[:upper:]' '[:lower:]') in`,
      `  ${TRUE_WORDS.join(" | ")}) vr_value=true ;;`,
      `  ${FALSE_WORDS.join(" | ")}) vr_value=false ;;`,
      `  *) ${renderMismatch(expected)} ;;`,
      "esac",
    );
  }
  if (choices) {
    const template = choices.find(({ text }) => text.includes("{{"));
    if (template) fail("an exported file cannot check a choice that holds a template", { at: template });
    const allowed = choices.map(({ text }) => normalizeValue(type, text) ?? text);
    const tests = allowed.map((choice) => `[ "$vr_value" = ${literal(choice)} ]`);
    lines.push([...tests, renderMismatch(`one of ${allowed.join(", ")}`)].join(" || "));
  }
  const range = describeRange(parameter);
  if (range && !rest) lines.push(`vr_check_range ${subject} ${literal(range)} '${min}' '${max}'`);
  return lines;
}

const renderAppend = (list: string, value: string) => `${list}="$${list} $(vr_quote ${value})"`;

function renderNamedCases({ name, type, rest }: Parameter): string[] {
  const variable = variableOf(`arg.${name}`);
  const refusal = renderFailure(`the argument "${name}" takes one value`);
  const duplicateCheck = `[ -z "\${${variable}+set}" ] || ${refusal}`;
  const set = (value: string) =>
    rest ? renderAppend("vr_named", value) : `${duplicateCheck}; ${variable}=${value}`;
  const withValue = `${literal(`--${name}=`)}* | ${literal(`${name}=`)}*) ${set('"${1#*=}"')} ;;`;
  if (type !== "bool") {
    return [
      withValue,
      `--${name}) [ $# -gt 1 ] || ${renderFailure(`--${name} needs a value`)}; shift; ${set('"$1"')} ;;`,
    ];
  }
  return [
    withValue,
    `--${name}) case \${2-} in true | false) shift; ${set('"$1"')} ;; *) ${set("true")} ;; esac ;;`,
    `--no-${name}) ${set("false")} ;;`,
  ];
}

function renderSingleArgument(parameter: Parameter, fallback: string | undefined, isLast: boolean): string[] {
  const booleanTest = parameter.type === "bool" && !isLast
    ? ` && printf '%s\\n' "$1" | grep -Eiqx '${[...TRUE_WORDS, ...FALSE_WORDS].join("|")}'`
    : "";
  const variable = variableOf(`arg.${parameter.name}`);
  const refusal = renderFailure(`the argument "${parameter.name}" is missing`);
  return [
    `if [ -n "\${${variable}+set}" ]; then vr_value=$${variable}`,
    `elif [ $# -gt 0 ]${booleanTest}; then vr_value=$1 && shift`,
    `else ${fallback === undefined ? refusal : `vr_value=${fallback}`}`,
    "fi",
    ...renderValueCheck(parameter),
    `${variable}=$vr_value`,
  ];
}

function renderRestArgument(parameter: Parameter, fallback: string[] = []): string[] {
  const { name, min = "", max = "" } = parameter;
  const range = describeRange(parameter);
  return [
    `eval "set -- $vr_named \\"\\$@\\""`,
    ...fallback.length > 0 ? [`[ $# -gt 0 ] || set -- ${fallback.join(" ")}`] : [],
    ...range ? [`vr_check_range ${literal(name)} $# ${literal(`${range} words`)} '${min}' '${max}'`] : [],
    "for vr_value; do",
    ...indented([...renderValueCheck(parameter), 'set -- "$@" "$vr_value"', "shift"]),
    "done",
    'vr_keep "$@"',
  ];
}

/** Returns code that reads `"$@"` into the variables of a script's arguments. */
export function readArguments(task: Task<Text>, values: ShellValues): string[] {
  const { parameters, description } = task.script;
  if (!parameters) return ['vr_keep "$@"'];
  const hasRest = parameters.at(-1)?.rest;
  const help = formatHelp(task.name, parameters, description).join("\n");
  const cases = [
    `--) shift; for vr_value; do ${renderAppend("vr_values", '"$vr_value"')}; done; break ;;`,
    ...parameters.flatMap(renderNamedCases),
    ...hasRest ? [] : ['--*) vr_fail "there is no argument $1" ;;'],
    `*) ${renderAppend("vr_values", '"$1"')} ;;`,
  ];
  return [
    `case \${1-} in --help | -h) printf '%s\\n' ${literal(help)} && exit ;; esac`,
    `unset vr_value ${parameters.map(({ name }) => variableOf(`arg.${name}`)).join(" ")}`,
    `vr_values=''${hasRest ? " vr_named=''" : ""}`,
    "while [ $# -gt 0 ]; do",
    ...indented(["case $1 in", ...indented(cases), "esac", "shift"]),
    "done",
    'eval "set -- $vr_values"',
    ...parameters.flatMap((parameter) => {
      const fallback = task.args.defaults?.get(parameter.name)?.map((word) => values.word(word));
      return parameter.rest
        ? renderRestArgument(parameter, fallback)
        : renderSingleArgument(parameter, fallback?.[0], parameter === parameters.at(-1));
    }),
    ...hasRest ? [] : ['[ $# -eq 0 ] || vr_fail "there is no argument left for $1"'],
  ];
}

/** Returns code that checks those arguments of a dependency that are known only when the exported file runs. */
export function checkUnresolvedArguments(task: Task<Text>, values: ShellValues): string[] {
  return (task.script.parameters ?? []).flatMap((parameter) => {
    const value = task.args.values.get(parameter.name);
    if (value === undefined || Array.isArray(value) || isPlain(value)) return [];
    const checks = renderValueCheck(parameter);
    return checks.length > 0 ? [`vr_value=${values.word(value)}`, ...checks] : [];
  });
}
