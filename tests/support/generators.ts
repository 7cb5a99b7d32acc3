import * as fc from "npm:fast-check@5.0.1";
import { SEED } from "./harness.ts";

export { fc };

const TROUBLE = [
  ..."'\"\\$`!#&|;<>(){}[]*?~=%^,:@-+ \t\n\r".split(""),
  "$(touch pwned)",
  "`touch pwned`",
  "; touch pwned",
  "$HOME",
  "${HOME}",
  "{{ env.HOME }}",
  "{a,b}",
  "--",
  "\\\n",
  "é",
  "日本",
  "😀",
  "\u2019",
  "\ufeff",
  "\x01",
  "\x1b",
  "a",
  "1",
];

/** Text made of what shells act on. */
export const hostileText = fc.array(fc.constantFrom(...TROUBLE), { maxLength: 6 }).map((parts) =>
  parts.join("")
);

export function sample(arbitrary, count, salt = 0) {
  return fc.sample(arbitrary, { seed: SEED + salt, numRuns: count });
}

export function holds(property, numRuns = 300) {
  return fc.assert(property, { seed: SEED, numRuns });
}

export const SHELLS = ["bash", "dash", "zsh", "fish"];
