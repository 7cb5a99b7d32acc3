import { PATH_SEPARATOR } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { isAbsolute, WINDOWS } from "../base/path.ts";
import { quote, quoteAll } from "../shell/quoting.ts";
import { type HookRecord, RECORD_FORMAT, RECORD_START } from "./status.ts";

/** Git writes to the stdin of these hooks. */
export const HOOKS_WITH_INPUT = [
  "pre-push",
  "pre-receive",
  "post-receive",
  "post-rewrite",
  "reference-transaction",
];

/**
 * vr moves existing hooks to a folder that has the name of the hooks folder plus this suffix. A hook often uses its
 * file name to decide what to do, and relative paths to find its helpers. So it keeps its name and its folder depth.
 */
export const KEPT_SUFFIX = ".before-vr";

/** A graphical git client has a minimal PATH, so the hook falls back on the PATH of the shell that installed it. */
function getFallbackPath(): string {
  const folders = WINDOWS ? [] : (Deno.env.get("PATH") ?? "").split(PATH_SEPARATOR);
  return folders.filter((folder) =>
    isAbsolute(folder) && !/node_modules|\/vr\/bin\/|\/vr-[0-9a-f]+$/.test(folder)
  ).join(":");
}

function buildHookBody(name: string, { users, vr }: Pick<HookRecord, "users" | "vr">): string {
  const roots = JSON.stringify([...new Set(users.map(({ root }) => root))]);
  const hasInput = HOOKS_WITH_INPUT.includes(name);
  const pipeInput = hasInput ? `printf %s "\${input%.}" | ` : "";
  const existenceTests = [
    `[ -x ${quote(vr[0]!, "sh")} ]`,
    ...isAbsolute(vr.at(-1)!) ? [`[ -f ${quote(vr.at(-1)!, "sh")} ]`] : [],
  ];
  const path = getFallbackPath();
  return `# vr rewrites this file. \`vr --hooks uninstall\` removes it, and puts back the hook that was here before.

# Some tools keep this file and call it from their own hook, which this file calls.
[ "\${VR_HOOK_CALLER-}" != ${name}:"$PWD" ] || exit 0
${hasInput ? "input=$(cat && echo .)\n" : ""}earlier=$(cd "$(dirname "$0")" && pwd -P)${KEPT_SUFFIX}/${name}
if [ -x "$earlier" ]; then
  ${pipeInput}VR_HOOK_CALLER=${name}:$PWD "$earlier" "$@" || exit
fi
case \${VR_HOOKS-} in false | 0) exit 0 ;; esac

${path ? `PATH=$PATH:${quote(path, "sh")}\n` : ""}if ${existenceTests.join(" && ")}; then
  set -- ${quoteAll(vr, "sh")} run-hook ${name} "$@"
elif command -v vr >/dev/null; then
  set -- vr run-hook ${name} "$@"
else
  echo "vr installed the ${name} hook, and is no longer here." >&2
  echo "Install vr again, or set VR_HOOKS=false to go on without it, or delete $0" >&2
  [ ! -e "$earlier" ] || echo "(the hook that it replaced is $earlier)" >&2
  exit 1
fi
${pipeInput}VR_HOOK_ROOTS=${quote(roots, "sh")} "$@"
`;
}

export function buildHookText(name: string, record: Omit<HookRecord, "format" | "hash">): string {
  const body = buildHookBody(name, record);
  const json = JSON.stringify({ format: RECORD_FORMAT, ...record, hash: shortHash(body) });
  return `#!/bin/sh\n${RECORD_START}${json}\n${body}`;
}
