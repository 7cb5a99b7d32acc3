import { Ajv } from "npm:ajv@8.20.0";
import { REPO } from "./harness.ts";

export const schema = JSON.parse(Deno.readTextFileSync(`${REPO}/schema/scripts.schema.json`));
export const validate = new Ajv({ strictTypes: false, strictRequired: false }).compile(schema);
