// The shape of a runner. A runner runs commands in a shell, an interpreter or a container.

import { error } from "../../base/errors.ts";
import { convert, either, flag, list, map, object, oneOrMore, type Read, string, text } from "./shape.ts";

const CONTAINER_KEYS = ["context", "buildArgs", "volumes", "ports", "workdir", "root"] as const;

const fields = object("Runner", {
  shell: either(string, list(string)),
  preamble: string,
  image: text,
  dockerfile: text,
  context: text,
  buildArgs: map(text),
  volumes: oneOrMore(text),
  ports: oneOrMore(text),
  workdir: text,
  root: flag,
});

function findProblem(runner: Read<typeof fields>): string | undefined {
  const { image, dockerfile, shell } = runner;
  if (image && dockerfile) return "a runner has `image` or `dockerfile`, not both";
  if (shell?.length === 0) return "`shell` must name a program";
  if (image && (runner.context || runner.buildArgs)) return "`context` and `buildArgs` go with `dockerfile`";
  if (image || dockerfile) return undefined;
  const misplacedKey = CONTAINER_KEYS.find((key) => runner[key] !== undefined);
  return misplacedKey && `\`${misplacedKey}\` goes with \`image\` or \`dockerfile\``;
}

export const runner = convert(fields, (value, at, report) => {
  const problem = findProblem(value);
  if (problem) report.push(error(problem, { at }));
  return { ...value, errorsOnUse: at.kind === "mapping" ? at.errorsOnUse ?? [] : [] };
});

export type RunnerDefinition = Read<typeof runner>;
