import { CORE_SCHEMA, load, mergeTag } from "npm:js-yaml@5.6.0";
import { FileSet } from "../../src/files/file_set.ts";
import { buildSchema } from "../../tools/schema.ts";
import { assert, REPO, test } from "../support/harness.ts";
import { schema, validate } from "../support/schema.ts";

async function assertValidFiles(context, folder) {
  const found = new FileSet(folder, ["**/{scripts,velociraptor}.{yaml,yml,json}"]).list();
  assert.ok(found.length > 0);
  for (const { path } of found) {
    await context.step(path, () => {
      const config = load(Deno.readTextFileSync(`${folder}/${path}`), {
        schema: CORE_SCHEMA.withTags(mergeTag),
      });
      assert.ok(validate(config), `${path}: ${JSON.stringify(validate.errors)}`);
    });
  }
}

test("the committed schema is current, and describes every key", () => {
  assert.deepEqual(schema, JSON.parse(buildSchema()), "run `vr schema`");
  for (const { properties = {} } of Object.values(schema.definitions)) {
    for (const [key, { description }] of Object.entries(properties)) assert.ok(description?.length > 10, key);
  }
});

test("the schema accepts this project's script files", (context) => assertValidFiles(context, REPO));
test(
  "the schema accepts the corpus",
  ["$VR_CORPUS"],
  (context) => assertValidFiles(context, Deno.env.get("VR_CORPUS")),
);
