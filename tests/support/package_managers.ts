// Installs real package managers for the system tests.

import { dirname } from "../../src/base/path.ts";
import { SYSTEM_PATH } from "./harness.ts";
import { npm, npmEnvironment } from "./installing.ts";

/** The newest npm and verdaccio need a new Node. */
export const MANAGER_NEEDS = ["npm", "git", "x86_64-linux", "$VR_NEW_NODE"];

/** Each tool has a pinned version and its newest one, so that the tests notice when a tool changes. */
export const MANAGERS = {
  npm: ["npm@10.9.11", "npm@11.21.3", "npm@12.2.3", "npm@latest"],
  pnpm: ["pnpm@10.34.10", "pnpm@latest"],
  "yarn 1": ["yarn@1.22.22", "yarn@latest"],
  yarn: ["@yarnpkg/cli-dist@4.18.1", "@yarnpkg/cli-dist@latest"],
  bun: ["bun@1.5.0", "bun@latest"],
};

/** Installs a tool, and returns the environment in which it is first on PATH. */
export async function installTool(p, specifier) {
  const folder = p.path(`../tools/${specifier.replace(/\W/g, "-")}`);
  await npm(p, ["install", "--ignore-scripts", "--no-prefer-offline", "--prefix", folder, specifier]);
  // The install scripts of these two would put the native program in place.
  await p.sh(
    `for program in @oven/bun-linux-x64/bin/bun @pnpm/exe.linux-x64/pnpm; do
      [ ! -e $program ] || { chmod +x $program; ln -sf ../$program .bin; }
    done`,
    { cwd: `${folder}/node_modules` },
  );
  const registry = (await npm(p, ["config", "get", "registry"])).stdout.trim();
  return {
    ...npmEnvironment(p),
    PATH: `${folder}/node_modules/.bin:${dirname(Deno.env.get("VR_NEW_NODE"))}:${SYSTEM_PATH}`,
    npm_config_registry: registry,
    YARN_REGISTRY: specifier.startsWith("yarn@") ? registry : undefined,
    YARN_NPM_REGISTRY_SERVER: specifier.startsWith("@yarnpkg") ? registry : undefined,
    YARN_ENABLE_TELEMETRY: "0",
    DO_NOT_TRACK: "1",
  };
}
