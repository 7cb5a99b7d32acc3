import { FileSet } from "../../src/files/file_set.ts";
import { REPO } from "./harness.ts";

export const read = (glob) =>
  new FileSet(REPO, [glob]).list().map(({ path }) => [path, Deno.readTextFileSync(`${REPO}/${path}`)]);
export const PAGES = [...read("README.md"), ...read("CONTRIBUTING.md"), ...read("docs/*.md")];
