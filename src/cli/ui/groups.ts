// Puts a heading on the output of a script under `output: group`. In CI, it adds the marks that make the piece fold.

import type { OutputChunk } from "../../base/output_buffer.ts";
import { isLogged } from "./log.ts";
import { paint, toChunk } from "./terminal.ts";

const NEWLINE = 10;
let sectionCount = 0;

/** A piece that has failed stays open. GitHub cannot show an open group, so there it gets only a heading. */
function findFoldMarks(title: string, hasFailed: boolean): [start: string, end: string] | undefined {
  if (Deno.env.get("GITHUB_ACTIONS") === "true") {
    return hasFailed
      ? [`${title} failed:\n`, ""]
      : [`::group::${title.replaceAll("%", "%25")}\n`, "::endgroup::\n"];
  }
  if (Deno.env.get("GITLAB_CI") !== "true") return undefined;
  sectionCount++;
  const section = `${Math.floor(Date.now() / 1000)}:vr_${Deno.pid}_${sectionCount}`;
  return [
    `\x1b[0Ksection_start:${section}${hasFailed ? "" : "[collapsed=true]"}\r\x1b[0K${title}\n`,
    `\x1b[0Ksection_end:${section}\r\x1b[0K\n`,
  ];
}

export function* formatGroup(
  label: string,
  chunks: Iterable<OutputChunk>,
  hasFailed: boolean,
): Generator<OutputChunk> {
  const title = label.replace(/[\0-\x1f]/g, " ");
  const marks = findFoldMarks(title, hasFailed);
  if (!marks) {
    if (isLogged("info")) {
      yield toChunk("err", `${paint("dim", "vr:")} the output of ${paint("bold", title)}:\n`);
    }
    return yield* chunks;
  }
  yield toChunk("out", marks[0]);
  let last: number | undefined;
  // CI reads the two streams apart, so a line of stderr could land outside the marks.
  for (const { bytes } of chunks) {
    last = bytes.at(-1) ?? last;
    yield { stream: "out", bytes };
  }
  yield toChunk("out", (last === NEWLINE ? "" : "\n") + marks[1]);
}
