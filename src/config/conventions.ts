import type { Diagnostic } from "../base/errors.ts";
import { configFolders } from "../base/user_folders.ts";
import type { Node } from "./document.ts";

/** Another name under which commands can call vr. */
export interface CommandAlias {
  name: string;
  /** The flags that mean the same to vr. A call that starts with another flag is refused. */
  flags: string[];
}

/** The ways in which the files of another task runner differ from vr's own. A translator sets them. */
export interface Conventions {
  /** The separator between the prefix of an import and the name of a script. */
  nameSeparator: string;
  /** The shell for commands that have no runner. If it is absent, they get the user's shell. */
  defaultShell?: string;
  /** vr adds `deno run` and Deno's flags to commands. */
  rewritesCommands: boolean;
  makesOutputFolders: boolean;
  /** A dependency with outputs makes a script tracked, even if the script declares no files. */
  inheritsDependencyOutputs: boolean;
  /** Without `--jobs`, one script runs at a time. */
  runsInOrder: boolean;
  /** The scripts of an imported file run in the root of the file that imports it. */
  importsShareRoot: boolean;
  /** A command in a container starts in the image's own folder, and not in the mounted root. */
  startsInImageFolder: boolean;
  commandAlias?: CommandAlias;
  /** The templates that an editor offers in place of `vr.root` and the like. */
  templateNames?: string[];
  /** Lists the files that may set the default runner, in order of precedence. */
  runnerConfigFiles(root: string): string[];
  /** Translates a YAML document into vr's own format. It also applies to imported files and runner configuration. */
  translate?(document: Node, report: Diagnostic[], isImported: boolean): Node;
}

export const NATIVE_CONVENTIONS: Conventions = {
  nameSeparator: ":",
  rewritesCommands: true,
  makesOutputFolders: true,
  inheritsDependencyOutputs: false,
  runsInOrder: false,
  importsShareRoot: false,
  startsInImageFolder: false,
  runnerConfigFiles: () => configFolders("vr").map((folder) => `${folder}/config.yaml`),
};
