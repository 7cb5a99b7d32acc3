// Planning is synchronous, and loading a package is not. So code that meets a package that is not loaded throws, and
// starts again once the package is there.

import type { Project } from "../project.ts";
import type { Package } from "./packages.ts";

/** The prefix of the root's scripts, as in `//:lint`. No folder can have this name. */
export const ROOT_PREFIX = "//:";

/** After this many attempts vr loads every package, so that a long chain of references does not take quadratic time. */
const MAX_ATTEMPTS = 8;

export class PackagesNeeded extends Error {
  constructor(readonly packages: Package[]) {
    super("a package of the workspace is not loaded");
  }
}

export async function loadEveryPackage({ workspace }: Project): Promise<void> {
  await workspace?.load([workspace.packages.root, ...workspace.packages.members]);
}

/** Runs `action`, and loads the packages that it turns out to need. */
export async function withNeededPackages<T>(project: Project, action: () => T): Promise<T> {
  for (let attempt = 1;; attempt++) {
    try {
      return action();
    } catch (thrown) {
      if (!(thrown instanceof PackagesNeeded)) throw thrown;
      await project.workspace!.load(thrown.packages);
      if (attempt === MAX_ATTEMPTS) await loadEveryPackage(project);
    }
  }
}

/** Loads the packages that an action on the whole project covers: all at the root, and else the member and the root. */
export async function loadNearbyPackages(project: Project): Promise<void> {
  const { workspace } = project;
  if (workspace?.current) await workspace.load([workspace.current, workspace.packages.root]);
  else await loadEveryPackage(project);
}
