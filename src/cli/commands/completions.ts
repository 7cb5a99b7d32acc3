import { fail } from "../../base/errors.ts";
import { complete } from "./complete.ts";
import { COMPLETION_SCRIPTS } from "./completion_scripts.ts";
import type { Invocation } from "../invocation.ts";
import { printLines, terminal } from "../ui/terminal.ts";

export async function completions({ operands }: Invocation): Promise<number> {
  const [first = "", line = "", replaced] = operands;
  if (first === "--complete") {
    printLines(await complete(line, replaced).catch(() => []));
    return 0;
  }
  if (first.startsWith("-")) {
    const { parseSubcommand } = await import("../flag_parser.ts");
    if (!parseSubcommand("completions", operands)) return 0;
  }
  const hint = `name one of ${[...COMPLETION_SCRIPTS.keys()].join(", ")}`;
  const script = COMPLETION_SCRIPTS.get(first) ??
    fail(first ? `there is no completion for "${first}"` : "`vr completions` needs a shell", { hint });
  terminal.print("out", script);
  return 0;
}
