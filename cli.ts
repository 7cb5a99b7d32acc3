#!/usr/bin/env -S deno run --allow-all
import { main } from "./src/cli/main.ts";

// In the bundle, features import this file. With a top-level `await` here, they would wait for it for ever.
main(Deno.args).then(Deno.exit);
