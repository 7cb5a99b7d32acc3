// Tells a nested vr which values came from env files, so that it hides them too.

import { processVariable } from "../base/host.ts";
import type { Secrets } from "./secrets.ts";
import { showText } from "../shell/placeholders.ts";
import type { Command } from "./command.ts";

const SECRETS_VARIABLE = "VR_SECRETS";
/** Linux allows 128 KiB in one environment variable. */
const MAX_LIST_LENGTH = 40_000;

/** The value is included only if the command already receives it somewhere other than in the variable of that name. */
type SecretEntry = [name: string, value?: string];

export function addInheritedSecrets(secrets: Secrets): void {
  try {
    const listed: SecretEntry[] = JSON.parse(processVariable(SECRETS_VARIABLE) ?? "[]");
    for (const [name, given] of listed) {
      const value = String(given ?? processVariable(name) ?? "");
      secrets.add({ name: String(name), value, isUsed: given !== undefined });
    }
  } catch { /* Something other than vr has set the variable. */ }
}

/** `env` holds the variables that vr sets for the command. */
export function buildSecretEnvironment(
  secrets: Secrets,
  { text, params }: Command,
  env: Record<string, string>,
): Record<string, string> {
  const listed = secrets.list().flatMap(({ name, value, isUsed }): SecretEntry[] => {
    if ((env[name] ?? processVariable(name)) === value) return [[name]];
    if (!isUsed) return [];
    const passed = [showText(text), ...params, ...Object.values(env)];
    return passed.some((each) => secrets.hide(each).includes(`{{ env.${name} }}`)) ? [[name, value]] : [];
  });
  const list = JSON.stringify(listed);
  return listed.length > 0 && list.length < MAX_LIST_LENGTH ? { [SECRETS_VARIABLE]: list } : {};
}
