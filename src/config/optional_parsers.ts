// The parts of the loader that a plain script file does not need. Loading is synchronous, so they are imported before it.

export { loadModule } from "./formats/module.ts";
export { TASK_TREE_CONVENTIONS } from "./formats/task_tree.ts";
export { addImports } from "./imports.ts";
