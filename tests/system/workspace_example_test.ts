// examples/workspace, with the real tsc, vite, Node and Deno.

import { assert, eventually, freePort, REPO, succeeded, test } from "../support/harness.ts";
import { npm, npmEnvironment } from "../support/installing.ts";
import { repository } from "../support/repositories.ts";

const ranIn = (messages) =>
  [...messages.matchAll(/^vr: (\S+) (?:ran in|is ready|was restored)/gm)].map(([, name]) => name).sort().join(
    " ",
  );

test("examples/workspace runs again only what an edit reaches", ["npm", "node", "git"], async (context) => {
  await using p = await repository({});
  await p.sh('git ls-files -co --exclude-standard | xargs cp --parents -t "$TO"', {
    cwd: `${REPO}/examples/workspace`,
    env: { TO: p.dir },
  });
  await npm(p, ["install", "--ignore-scripts"]);
  await p.sh("git add . && git commit -qm example");
  p.env.PATH = npmEnvironment(p).PATH;
  const run = async (args) => {
    const { stderr } = succeeded(await p.vr(args));
    assert.doesNotMatch(stderr, /vr: warning/);
    return stderr;
  };
  const edit = (path, from, to) => p.write({ [path]: p.read(path).replace(from, to) });
  const PRICES = "packages/prices/src/index.ts";
  const EVERYTHING = "api:test prices:build prices:test web:build web:test";

  await context.step("edits", async () => {
    assert.equal(ranIn(await run("--all test")), EVERYTHING);
    assert.equal(ranIn(await run("--all test")), "");
    edit("apps/web/src/main.js", "Tea", "Green tea");
    assert.equal(ranIn(await run("--affected test")), "web:build web:test");
    edit(PRICES, "Formats", "Shows");
    assert.match(await run("--all test"), /1 ran, 4 fresh/);
    edit(PRICES, "EUR", "USD");
    assert.equal(ranIn(await run("--all test")), EVERYTHING);
    assert.match(await p.sh("cat apps/web/dist/assets/*"), /USD/);
    edit(PRICES, "USD", "EUR");
    assert.match(await run("--all build"), /0 ran, 0 fresh, 2 restored/);
    assert.doesNotMatch(await p.sh("cat apps/web/dist/assets/*"), /USD/);
  });

  await context.step("--watch", async () => {
    const env = { PORT: String(freePort()), WEB_PORT: String(freePort()) };
    const vr = p.start("--watch --all dev", { env });
    const nextRun = async () => ranIn((await vr.until(/[^]*?watching for changes/))[0]);
    const price = async () => (await (await fetch(`http://127.0.0.1:${env.PORT}`)).json()).tea;
    assert.equal(await nextRun(), "api:dev web:dev");
    assert.equal(await price(), "2.50 EUR");
    await eventually(() => fetch(`http://localhost:${env.WEB_PORT}`).then((page) => page.text(), () => ""));
    edit("apps/api/src/handler.ts", "250", "300");
    assert.equal(await nextRun(), "api:dev");
    edit(PRICES, "EUR", "CHF");
    assert.equal(await nextRun(), "api:dev prices:build web:dev");
    assert.equal(await price(), "3.00 CHF");
    await vr.kill("SIGTERM");
  });
});
