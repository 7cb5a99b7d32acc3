import { resolve, WINDOWS } from "./path.ts";

export function homeFolder(): string | undefined {
  return Deno.env.get(WINDOWS ? "USERPROFILE" : "HOME") || undefined;
}

/** Where vr keeps what it can make again. */
export function userCacheFolder(): string | undefined {
  const named = Deno.env.get("XDG_CACHE_HOME") || (WINDOWS && Deno.env.get("LOCALAPPDATA"));
  const home = homeFolder();
  return named
    ? resolve(named, "vr")
    : home && resolve(home, `${Deno.build.os === "darwin" ? "Library/Caches" : ".cache"}/vr`);
}

/** Where a program's configuration may be: the user's folders, then the machine's. */
export function configFolders(program: string): string[] {
  const home = homeFolder();
  const folders = WINDOWS ? [Deno.env.get("APPDATA"), Deno.env.get("ProgramData")] : [
    Deno.env.get("XDG_CONFIG_HOME") || (home && `${home}/.config`),
    Deno.build.os === "darwin" && home && `${home}/Library/Application Support`,
    ...Deno.env.get("XDG_CONFIG_DIRS")?.split(":") ?? [],
    "/etc",
  ];
  return folders.flatMap((folder) => folder ? [resolve(folder, program)] : []);
}
