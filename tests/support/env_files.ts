import { parseEnvFile } from "../../src/config/formats/env_file.ts";

export function parse(text) {
  const values = new Map();
  parseEnvFile(
    { path: ".env", text },
    values,
    { inherited: (name, fallback = "") => name === "OUTER" ? "outer" : fallback },
  );
  return Object.fromEntries(values);
}
