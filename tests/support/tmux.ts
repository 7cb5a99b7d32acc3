import { quoteAll } from "../../src/shell/quoting.ts";
import { eventually, succeeded, SYSTEM_PATH, VR } from "./harness.ts";

/** A real terminal whose screen can be read, with `vr` on its PATH. */
export async function openTerminal(p, argv, { columns = 100, rows = 40, env = {} } = {}) {
  p.write({ "../bin/vr": `#!/bin/sh\nexec ${quoteAll(VR, "sh")} "$@"` });
  const options = { env: { PATH: `${p.path("../bin")}:${SYSTEM_PATH}`, ...env } };
  const run = (...args) =>
    p.exec(["tmux", "-u", "-f", "/dev/null", "-S", p.path("../tmux"), ...args], options);
  const tmux = async (...args) => succeeded(await run(...args)).stdout;
  await tmux("new-session", "-d", "-x", String(columns), "-y", String(rows), ...argv);
  const screen = async (...flags) =>
    (await tmux("capture-pane", "-p", ...flags)).replace(/ +$/gm, "").trimEnd();
  return {
    screen,
    type: (text) => tmux("send-keys", "-l", "--", text),
    press: (...keys) => tmux("send-keys", ...keys),
    shows: (pattern) => eventually(async () => pattern.exec(await screen()), screen),
    [Symbol.asyncDispose]: () => run("kill-server"),
  };
}
