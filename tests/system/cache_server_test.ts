import { build, CACHE_FILES, copyTo, TOKEN } from "../support/caching.ts";
import { assert, freePort, project, test } from "../support/harness.ts";
import { npm } from "../support/installing.ts";

/** Starts a server on the test's one storage folder. It returns a function that gives the options for a new checkout. */
async function startServer(p, mode = {}) {
  const port = freePort();
  const env = {
    HOST: "127.0.0.1",
    PORT: String(port),
    TURBO_TOKEN: TOKEN,
    STORAGE_PROVIDER: "local",
    STORAGE_PATH: p.path("../server"),
    STORAGE_PATH_USE_TMP_FOLDER: "false",
    ...mode,
  };
  await p.spawn(["node", p.path("../prefix/bin/turborepo-remote-cache")], { env }).until(/listening/i);
  return async (name, more = {}) => {
    await copyTo(p, name);
    return {
      cwd: `../${name}`,
      env: {
        VR_CACHE_URL: `http://127.0.0.1:${port}/`,
        VR_CACHE_TOKEN: TOKEN,
        VR_CACHE_TEAM: "a team",
        VR_CACHE_KEY: "k",
        VR_CACHE_DIR: p.path(`../${name}-store`),
        ...more,
      },
    };
  };
}

test("a real Turborepo cache server", ["npm", "node"], async (context) => {
  await using p = project(CACHE_FILES);
  await npm(p, ["install", "-g", "--ignore-scripts", "turborepo-remote-cache@2.12.0"]);

  await context.step("a second checkout restores everything", async () => {
    const checkout = await startServer(p);
    assert.equal((await build(p, await checkout("reader", { VR_CACHE_READONLY: "1" }))).ran, "lint build");
    const first = await build(p, await checkout("writer"));
    assert.equal(first.ran, "lint build");
    assert.doesNotMatch(first.stderr, /warning/);
    const second = await build(p, await checkout("second", { VR_LOG: "trace" }));
    assert.deepEqual([second.ran, second.dist, second.stdout], ["", first.dist, "to stdout\n"]);
    const stranger = await build(
      p,
      await checkout("stranger", { VR_CACHE_KEY: "other", VR_CACHE_READONLY: "true" }),
    );
    assert.equal(stranger.ran, "lint build");
    assert.match(stranger.stderr, /its signature does not match/);
  });

  await context.step("in read-only mode, it still gives hits after it has refused an upload", async () => {
    const options = await (await startServer(p, { READ_ONLY: "true" }))("refused");
    p.write({
      "../refused/scripts.yaml": `${p.read("scripts.yaml")}
  new: { inputs: [], outputs: [], cmd: "true" }
  both: [{ script: new }, read _ < ../project/gate, { script: build }]`,
    });
    const open = await p.gate("gate");
    const running = p.start("both", options);
    await running.until(
      /did not take an upload: it answered 403 "Remote cache is running in read-only mode"\n/,
    );
    await open();
    assert.deepEqual([(await running.done).code, p.has("../log"), p.has("../refused/dist")], [
      0,
      false,
      true,
    ]);
  });

  await context.step("in signing mode, it gives hits", async () => {
    const checkout = await startServer(p, { TURBO_REMOTE_CACHE_SIGNATURE_KEY: "k" });
    assert.equal((await build(p, await checkout("signer"))).ran, "lint build");
    assert.equal((await build(p, await checkout("signed"))).ran, "");
    const keyless = await build(p, await checkout("keyless", { VR_CACHE_KEY: "", VR_CACHE_TEAM: "other" }));
    assert.match(keyless.stderr, /"Artifact tag not found"; set VR_CACHE_KEY/);
  });
});
