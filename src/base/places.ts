import { resolve, WINDOWS } from "./path.ts";

export function homeFolder(): string | undefined {
  return Deno.env.get(WINDOWS ? "USERPROFILE" : "HOME") || undefined;
}

function userFolder(variable: string, byPlatform: { windows: string; darwin: string; other: string }) {
  const named = Deno.env.get(variable) || (WINDOWS && Deno.env.get(byPlatform.windows));
  if (named) return resolve(named, "vr");
  const home = homeFolder();
  return home && resolve(home, `${Deno.build.os === "darwin" ? byPlatform.darwin : byPlatform.other}/vr`);
}

/** Where vr keeps what it can make again. */
export function userCacheFolder(): string | undefined {
  return userFolder("XDG_CACHE_HOME", { windows: "LOCALAPPDATA", darwin: "Library/Caches", other: ".cache" });
}
