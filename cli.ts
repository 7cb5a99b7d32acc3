#!/usr/bin/env -S deno run --allow-all
import { main } from "./src/cli/main.ts";
import { exit } from "./src/run/signals.ts";

// In the bundle, features import this file. With a top-level `await` here, they would wait for it for ever.
// The call waits until this module has ended. If the module were on the stack of an error, such as that of a missing
// file, V8 would parse the whole bundle again to find its position.
Promise.resolve(Deno.args).then(main).then(exit);
