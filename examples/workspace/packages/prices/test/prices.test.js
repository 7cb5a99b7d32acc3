import assert from "node:assert/strict";
import test from "node:test";
import { formatPrice } from "../dist/index.js";

test("a price has two decimals", () => assert.match(formatPrice(250), /^2\.50 /));
