// Implements `vr upgrade [VERSION]`.

import { fail } from "../../base/errors.ts";
import { upgradeInstallation } from "../../install/upgrade.ts";
import { VERSION } from "../../version.ts";
import { parseSubcommand } from "../flag_parser.ts";
import type { Invocation } from "../invocation.ts";
import { log } from "../ui/log.ts";

export function upgrade({ operands }: Invocation): number {
  const parsed = parseSubcommand("upgrade", operands);
  if (!parsed) return 0;
  const [version, extra] = parsed.operands;
  if (extra) fail("`vr upgrade` takes at most one version");
  const installed = upgradeInstallation(version, (command) => log("info", command));
  if (installed === VERSION) log("info", `vr is at version ${installed}`);
  else log("info", `vr went from version ${VERSION} to ${installed}`);
  return 0;
}
