import { PATH_SEPARATOR } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { isAbsolute, WINDOWS } from "../base/path.ts";
import { quote, quoteAll } from "../shell/quoting.ts";
import { FORMAT, type HookRecord, RECORD_START } from "./status.ts";

/** The hooks to which git writes on stdin. */
export const HOOKS_WITH_INPUT = [
  "pre-push",
  "pre-receive",
  "post-receive",
  "post-rewrite",
  "reference-transaction",
];

/**
 * Added to the hooks folder's name, for the folder that holds the hooks that were there first. A hook often finds its
 * job by its own name and its helpers by its own place, so it keeps its name and its depth.
 */
export const KEPT_SUFFIX = ".before-vr";

/** A GUI's PATH is bare, so the hook falls back on that of the shell that installed it. */
function installingPath(): string {
  const folders = WINDOWS ? [] : (Deno.env.get("PATH") ?? "").split(PATH_SEPARATOR);
  return folders.filter((folder) =>
    isAbsolute(folder) && !/node_modules|\/vr\/bin\/|\/vr-[0-9a-f]+$/.test(folder)
  ).join(":");
}

function bodyOf(name: string, { users, vr }: Pick<HookRecord, "users" | "vr">): string {
  const roots = JSON.stringify([...new Set(users.map(({ root }) => root))]);
  const hasInput = HOOKS_WITH_INPUT.includes(name);
  const feed = hasInput ? `printf %s "\${input%.}" | ` : "";
  const isThere = [
    `[ -x ${quote(vr[0]!, "sh")} ]`,
    ...isAbsolute(vr.at(-1)!) ? [`[ -f ${quote(vr.at(-1)!, "sh")} ]`] : [],
  ];
  const path = installingPath();
  return `# vr rewrites this file. \`vr --hooks uninstall\` removes it, and puts back the hook that was here before.

# Some tools keep this file and call it from their own hook, which this file calls.
[ "\${VR_HOOK_CALLER-}" != ${name}:"$PWD" ] || exit 0
${hasInput ? "input=$(cat && echo .)\n" : ""}earlier=$(cd "$(dirname "$0")" && pwd -P)${KEPT_SUFFIX}/${name}
if [ -x "$earlier" ]; then
  ${feed}VR_HOOK_CALLER=${name}:$PWD "$earlier" "$@" || exit
fi
case \${VR_HOOKS-} in false | 0) exit 0 ;; esac

${path ? `PATH=$PATH:${quote(path, "sh")}\n` : ""}if ${isThere.join(" && ")}; then
  set -- ${quoteAll(vr, "sh")} run-hook ${name} "$@"
elif command -v vr >/dev/null; then
  set -- vr run-hook ${name} "$@"
else
  echo "vr installed the ${name} hook, and is no longer here." >&2
  echo "Install vr again, or set VR_HOOKS=false to go on without it, or delete $0" >&2
  [ ! -e "$earlier" ] || echo "(the hook that it replaced is $earlier)" >&2
  exit 1
fi
${feed}VR_HOOK_ROOTS=${quote(roots, "sh")} "$@"
`;
}

export function hookText(name: string, record: Omit<HookRecord, "format" | "hash">): string {
  const body = bodyOf(name, record);
  return `#!/bin/sh\n${RECORD_START}${
    JSON.stringify({ format: FORMAT, ...record, hash: shortHash(body) })
  }\n${body}`;
}

export function wasEdited(text: string, { hash }: HookRecord): boolean {
  return shortHash(text.split("\n").slice(2).join("\n")) !== hash;
}
