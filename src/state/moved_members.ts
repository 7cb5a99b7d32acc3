// The outputs of a member move with its folder, so what vr knows about them must follow.

import { lstat, readIfExists, removeQuietly, unlessFailing } from "../base/files.ts";
import { resolve } from "../base/path.ts";
import type { Packages } from "../config/workspace/packages.ts";
import { homeOf, lastPathFile, makeStateFolder, stateFolder, type StateOwner } from "./state_folder.ts";

/** Returns nothing for a folder that vr has not seen, such as a copy. */
function findLastPlace(owner: StateOwner): StateOwner | undefined {
  const file = lastPathFile(owner);
  const path = file && readIfExists(file);
  return path ? { ...owner, root: resolve(homeOf(owner), path) } : undefined;
}

/** Call it before vr asks who owns the outputs of `owner`. If that member has moved, others may have moved too. */
export function followMovedMembers(owner: StateOwner, packages?: Packages): void {
  if (!packages || owner.root === homeOf(owner)) return;
  const last = findLastPlace(owner);
  if (last ? last.root === owner.root : !lstat(stateFolder(owner))) return;
  const members = packages.members.map(({ folder }) => ({ root: folder, workspaceRoot: homeOf(owner) }));
  const asideOf = (member: StateOwner) => `${stateFolder(member)}.moving`;
  // Two members may have changed places, so each state goes aside before any is replaced.
  for (const member of members) {
    const earlier = findLastPlace(member);
    if (!earlier || lastPathFile(earlier) === lastPathFile(member)) continue;
    unlessFailing(() => Deno.renameSync(stateFolder(earlier), asideOf(member)));
  }
  for (const member of members) {
    unlessFailing(() => {
      if (lstat(asideOf(member))) {
        removeQuietly(stateFolder(member));
        Deno.renameSync(asideOf(member), stateFolder(member));
      }
      if (lstat(stateFolder(member))) makeStateFolder(member);
    });
  }
}
