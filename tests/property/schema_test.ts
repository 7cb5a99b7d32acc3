import { isError, VrError } from "../../src/base/errors.ts";
import { loadProject } from "../../src/config/load.ts";
import { assert, random, test } from "../support/harness.ts";
import { schema, validate } from "../support/schema.ts";

async function loaderAccepts(config) {
  const path = "/nowhere/scripts.json";
  try {
    const { main, scripts } = await loadProject(path, { buffers: new Map([[path, JSON.stringify(config)]]) });
    return ![main, ...scripts.values()].some(({ diagnostics }) => diagnostics.some(isError));
  } catch (thrown) {
    if (thrown instanceof VrError) return false;
    throw thrown;
  }
}

test(
  "the schema accepts what the loader accepts, and rejects most of what it rejects",
  ["slow"],
  async () => {
    const scalars = [
      null,
      true,
      false,
      0,
      3,
      1.5,
      -1,
      "",
      "net",
      "read=x",
      "linux",
      "30s",
      "pre-commit",
      "none",
      "all",
      "info",
      "x y",
    ];
    const maps = [{}, { net: true }, { read: ["a"] }, { path: "a" }, { cmd: "x" }, { a: "b" }, {
      a: { type: "int" },
    }, { a: [1] }];
    const more = [{ a: { eval: "x" } }, { a: { shell: "bash" } }, { script: "a", args: { n: 1 } }, {
      ready: { port: 80 },
    }, { pll: ["x"] }];
    const values = [...scalars, ...maps, ...more].flatMap((value) => [value, [value]]);
    const places = {
      ScriptsConfiguration: (entry) => entry,
      ScriptObject: (entry) => ({ scripts: { a: { cmd: "x", ...entry } } }),
      StepObject: (entry) => ({ scripts: { a: [{ cmd: "x", ...entry }] } }),
    };
    const { pick } = random();
    const tally = { accepted: 0, rejected: 0, missed: 0 };
    for (const [name, place] of Object.entries(places)) {
      const keys = [...Object.keys(schema.definitions[name].properties), "unknown"];
      const entries = keys.flatMap((key) => values.map((value) => ({ [key]: value })));
      for (
        const config of [...entries, ...entries.map((entry) => ({ ...pick(entries), ...entry }))].map(place)
      ) {
        if (await loaderAccepts(config)) {
          assert.ok((tally.accepted++, validate(config)), JSON.stringify(config));
        } else tally[validate(config) ? "missed" : "rejected"]++;
      }
    }
    assert.ok(tally.accepted > 1000 && tally.rejected > 20 * tally.missed, JSON.stringify(tally));
  },
);
