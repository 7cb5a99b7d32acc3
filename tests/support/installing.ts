import { which } from "../../src/base/files.ts";
import { dirname } from "../../src/base/path.ts";
import { DENO, REPO, succeeded, SYSTEM_PATH } from "./harness.ts";

/** A git repository of the project's files as they are now. */
export async function checkout(p) {
  const folder = p.path("../checkout");
  const files =
    "bin src tools schema completions cli.ts mod.ts deno.json deno.lock package.json scripts.yaml .gitignore";
  await p.sh(`mkdir "$TO" && cp -R ${files} "$TO"`, { cwd: REPO, env: { TO: folder } });
  await p.sh("git config --global user.name vr && git config --global user.email vr@example.com");
  await p.sh("git init -qb main && git add . && git commit -qm first", { cwd: folder });
  return folder;
}

/** npm with the user's own settings and cache, and a global prefix inside the test's folder. */
export function npmEnvironment(p) {
  const home = Deno.env.get("HOME");
  return {
    PATH: `${dirname(which("npm"))}:${dirname(which("node"))}:${SYSTEM_PATH}`,
    npm_config_prefix: p.path("../prefix"),
    npm_config_userconfig: `${home}/.npmrc`,
    npm_config_cache: Deno.env.get("npm_config_cache") ?? `${home}/.npm`,
    npm_config_prefer_offline: "true",
  };
}

export async function npm(p, args, cwd = ".") {
  return succeeded(await p.exec(["npm", ...args], { cwd, env: npmEnvironment(p), patience: 300_000 }));
}

export async function release(p, folder, version) {
  for (const name of ["package.json", "src/version.ts"]) {
    const path = `${folder}/${name}`;
    p.write({ [path]: p.read(path).replace(/"\d+\.\d+\.\d+"/, `"${version}"`) });
  }
  await p.sh(`git commit -qam release && git tag v${version}`, { cwd: folder });
}

export async function buildBundle(p) {
  succeeded(await p.exec([DENO, "run", "-A", "tools/build.ts", p.path("../dist")], { cwd: REPO }));
  return p.path("../dist");
}
