import { build, CACHE_FILES, copyTo, TOKEN } from "../support/caching.ts";
import { assert, freePort, project, test } from "../support/harness.ts";
import { npm } from "../support/installing.ts";

test(
  "a second checkout restores everything from a real Turborepo cache server",
  ["npm", "node"],
  async () => {
    await using p = project(CACHE_FILES);
    await npm(p, ["install", "-g", "--ignore-scripts", "turborepo-remote-cache@2.12.0"]);
    const port = freePort();
    const settings = {
      HOST: "127.0.0.1",
      PORT: String(port),
      TURBO_TOKEN: TOKEN,
      STORAGE_PROVIDER: "local",
      STORAGE_PATH: p.path("../server"),
      STORAGE_PATH_USE_TMP_FOLDER: "false",
    };
    await p.spawn(["node", p.path("../prefix/bin/turborepo-remote-cache")], { env: settings }).until(
      /listening/i,
    );
    const options = (name, more = {}) => ({
      cwd: `../${name}`,
      env: {
        VR_CACHE_URL: `http://127.0.0.1:${port}/`,
        VR_CACHE_TOKEN: TOKEN,
        VR_CACHE_TEAM: "a team",
        VR_CACHE_KEY: "k",
        VR_CACHE_DIR: p.path(`../${name}-store`),
        ...more,
      },
    });
    for (const name of ["reader", "writer", "second", "stranger"]) await copyTo(p, name);
    assert.equal((await build(p, options("reader", { VR_CACHE_READONLY: "1" }))).ran, "lint build");
    const first = await build(p, options("writer"));
    assert.equal(first.ran, "lint build");
    assert.doesNotMatch(first.stderr, /warning/);
    const second = await build(p, options("second", { VR_LOG: "trace" }));
    assert.deepEqual([second.ran, second.dist, second.stdout], ["", first.dist, "to stdout\n"]);
    const stranger = await build(
      p,
      options("stranger", { VR_CACHE_KEY: "other", VR_CACHE_READONLY: "true" }),
    );
    assert.equal(stranger.ran, "lint build");
    assert.match(stranger.stderr, /its signature does not match/);
  },
);
