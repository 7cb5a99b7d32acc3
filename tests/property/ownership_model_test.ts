// After each random step, the result must equal a build from scratch, and no line that the user wrote may be gone
// unless a command removed it. `vr model` runs many more steps, with a new seed.

import { random, SEED, test } from "../support/harness.ts";
import { ModelProject } from "../support/ownership_model.ts";

const TOTAL_STEPS = Number(Deno.env.get("VR_MODEL_STEPS") ?? 75);
const STEPS_PER_PROJECT = 25;

for (let round = 0; round * STEPS_PER_PROJECT < TOTAL_STEPS; round++) {
  const seed = SEED + round;
  const cache = seed % 3 !== 0;
  test(
    `no lost work and no wrong result, seed ${seed}${cache ? ", with the cache" : ""}`,
    ["slow"],
    async () => {
      // Seeds that are close together would start with the same choices.
      await using project = new ModelProject(random(Math.imul(seed, 0x9e3779b1)), cache);
      try {
        await project.start();
        for (let step = 0; step < STEPS_PER_PROJECT; step++) await project.step();
      } catch (thrown) {
        const story = [...project.model.commands, ...project.story].join("\n");
        throw new Error(`${thrown.message}\n\n${story}`, { cause: thrown });
      }
    },
  );
}
