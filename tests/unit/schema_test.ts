import { Ajv } from "npm:ajv@8.20.0";
import { CORE_SCHEMA, load, mergeTag } from "npm:js-yaml@5.6.0";
import { isError } from "../../src/base/errors.ts";
import { FileSet } from "../../src/base/file_set.ts";
import { loadProject } from "../../src/config/load.ts";
import { buildSchema } from "../../tools/schema.ts";
import { assert, random, REPO, test } from "../support/harness.ts";

const schema = JSON.parse(Deno.readTextFileSync(`${REPO}/schema/scripts.schema.json`));
const validate = new Ajv({ strictTypes: false, strictRequired: false }).compile(schema);

async function loaderAccepts(config) {
  const path = "/nowhere/scripts.json";
  const { main, scripts } = await loadProject(path, { buffers: new Map([[path, JSON.stringify(config)]]) });
  return ![main, ...scripts.values()].some(({ diagnostics }) => diagnostics.some(isError));
}

function assertValidFiles(folder) {
  const found = new FileSet(folder, ["**/{scripts,velociraptor}.{yaml,yml,json}"]).list();
  assert.ok(found.length > 0);
  for (const { path } of found) {
    const config = load(Deno.readTextFileSync(`${folder}/${path}`), {
      schema: CORE_SCHEMA.withTags(mergeTag),
    });
    assert.ok(validate(config), `${path}: ${JSON.stringify(validate.errors)}`);
  }
}

test("the committed schema is current, and describes every key", () => {
  assert.deepEqual(schema, JSON.parse(buildSchema()), "run `vr schema`");
  for (const { properties = {} } of Object.values(schema.definitions)) {
    for (const [key, { description }] of Object.entries(properties)) assert.ok(description?.length > 10, key);
  }
});

test("the schema accepts this project's script files", () => assertValidFiles(REPO));
test("the schema accepts the corpus", ["$VR_CORPUS"], () => assertValidFiles(Deno.env.get("VR_CORPUS")));

test("the schema accepts what the loader accepts, and rejects most of what it rejects", async () => {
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
});
