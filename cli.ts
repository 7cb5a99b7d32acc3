#!/usr/bin/env -S deno run --allow-all
import { main } from "./src/cli/main.ts";
import { exit } from "./src/run/signals.ts";

// In the bundle, features import this file. With a top-level `await` here, they would wait for it for ever.
main(Deno.args).then(exit);
