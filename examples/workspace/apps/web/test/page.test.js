import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import test from "node:test";

test("the page loads the bundle", () =>
  assert.match(readFileSync("dist/index.html", "utf8"), /assets\/index-/));
