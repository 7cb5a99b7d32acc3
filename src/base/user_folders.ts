import { resolve, WINDOWS } from "./path.ts";

export function homeFolder(): string | undefined {
  return Deno.env.get(WINDOWS ? "USERPROFILE" : "HOME") || undefined;
}

/** Returns vr's folder in the user's cache folder. It is for files that vr can create again. */
export function userCacheFolder(): string | undefined {
  const configured = Deno.env.get("XDG_CACHE_HOME") || (WINDOWS && Deno.env.get("LOCALAPPDATA"));
  const home = homeFolder();
  return configured
    ? resolve(configured, "vr")
    : home && resolve(home, `${Deno.build.os === "darwin" ? "Library/Caches" : ".cache"}/vr`);
}

/** Git looks for its settings in this folder on every system. */
export function xdgConfigFolder(): string | undefined {
  const home = homeFolder();
  return Deno.env.get("XDG_CONFIG_HOME") || (home && `${home}/.config`);
}

/** Lists the folders that may hold a program's configuration. The user's folders come before the system's. */
export function configFolders(program: string): string[] {
  const home = homeFolder();
  const folders = WINDOWS ? [Deno.env.get("APPDATA"), Deno.env.get("ProgramData")] : [
    xdgConfigFolder(),
    Deno.build.os === "darwin" && home && `${home}/Library/Application Support`,
    ...Deno.env.get("XDG_CONFIG_DIRS")?.split(":") ?? [],
    "/etc",
  ];
  return folders.flatMap((folder) => folder ? [resolve(folder, program)] : []);
}
