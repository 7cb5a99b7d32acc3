import { quoteAll } from "../../src/shell/quoting.ts";
import { eventually, succeeded, SYSTEM_PATH } from "./harness.ts";

/** A real terminal whose screen can be read, with `vr` on its PATH. */
export async function openTerminal(p, argv, { columns = 100, rows = 40, env = {}, socket = "../tmux" } = {}) {
  p.write({ "../bin/vr": `#!/bin/sh\nexec ${quoteAll(p.command, "sh")} "$@"` });
  const options = { env: { PATH: `${p.path("../bin")}:${SYSTEM_PATH}`, ...env } };
  const run = (...args) => p.exec(["tmux", "-u", "-f", "/dev/null", "-S", p.path(socket), ...args], options);
  const tmux = async (...args) => succeeded(await run(...args)).stdout;
  await tmux("new-session", "-d", "-x", String(columns), "-y", String(rows), ...argv);
  const screen = async (...flags) =>
    (await tmux("capture-pane", "-p", ...flags)).replace(/ +$/gm, "").trimEnd();
  return {
    screen,
    type: (text) => tmux("send-keys", "-l", "--", text),
    press: (...keys) => tmux("send-keys", ...keys),
    resize: (columns, rows) => tmux("resize-window", "-x", String(columns), "-y", String(rows)),
    shows: (pattern) => eventually(async () => pattern.exec(await screen()), screen),
    [Symbol.asyncDispose]: () => run("kill-server"),
  };
}

/** Opens a terminal with an interactive bash, and types a command line. `END CODE` follows when that line has ended. */
export async function typeInShell(p, line, options = {}) {
  const env = { PS1: "$ ", HISTFILE: "/dev/null", ...options.env };
  const terminal = await openTerminal(p, ["env", `PS1=${env.PS1}`, "bash", "--norc", "--noprofile"], {
    ...options,
    env,
  });
  await terminal.shows(/^\$$/);
  await terminal.type(`${line}; echo END $?\n`);
  return terminal;
}
