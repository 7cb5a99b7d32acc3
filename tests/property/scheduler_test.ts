import { loadProject } from "../../src/config/load.ts";
import { makePlan } from "../../src/plan/planner.ts";
import { stepsIn } from "../../src/plan/plan.ts";
import { isSuccess } from "../../src/run/events.ts";
import { Scheduler } from "../../src/run/scheduler.ts";
import { Scope } from "../../src/run/scope.ts";
import { assert, lines, project, random, SEED, test } from "../support/harness.ts";

/** Scripts refer only to earlier ones. Those named `step...` are reached only by `{ script }` steps. */
function randomScripts({ below, chance, pick }, size, commandOf) {
  const scripts = {};
  for (let index = 0; index < size; index++) {
    const [steps, others] = [true, false].map((kind) =>
      Object.keys(scripts).filter((name) => name.startsWith("step") === kind)
    );
    const some = (names, most) =>
      names.length ? Array.from({ length: below(most + 1) }, () => pick(names)) : [];
    const name = `${index < size - 1 && chance(0.25) ? "step" : "s"}${index}`;
    scripts[name] = {
      args: [{ n: { default: 0 } }],
      deps: some(others, 3).map((dep) => ({ [dep]: [below(2)] })),
      after: some(others, 1),
      ...commandOf(name, some(steps, 1).map((script) => ({ script }))),
    };
  }
  return scripts;
}

/** The first rounds are in the fast tier, and the others in the slow one. */
function testRounds(name, { fast, all }, body) {
  test(`${name} (first rounds)`, (context) => body(context, 0, fast));
  test(`${name} (later rounds)`, ["slow"], (context) => body(context, fast, all));
}

testRounds("random graphs: once each, in order, within --jobs, never after a failure, and always to an end", {
  fast: 40,
  all: 400,
}, async (context, from, to) => {
  for (let round = from; round < to; round++) {
    await context.step(`seed ${SEED + round}`, async () => {
      const dice = random(SEED + round);
      const scripts = randomScripts(dice, 2 + dice.below(12), (_, calls) => ({ cmd: ["x", ...calls] }));
      const path = "/nowhere/scripts.json";
      const loaded = await loadProject(path, { buffers: new Map([[path, JSON.stringify({ scripts })]]) });
      const targets = Object.keys(scripts).filter((name) => !name.startsWith("step")).slice(-3).map((
        name,
      ) => ({
        name,
        words: [],
      }));
      const plan = await makePlan(loaded, { mode: "run", targets });
      const [jobs, keepGoing] = [1 + dice.below(3), dice.chance(0.5)];
      const [started, succeeded, working] = [new Set(), new Set(), []];
      let [hasFailed, isDone] = [false, false];

      const perform = async (job) => {
        const { task } = job;
        assert.ok(job.isStep || !started.has(task), `${task.key} ran twice`);
        assert.ok(task.deps.every((dep) => succeeded.has(dep)), `${task.key} ran before a dependency`);
        assert.ok(keepGoing || !hasFailed, `${task.key} started after a failure`);
        started.add(task);
        await new Promise((finish) => working.push({ finish, job }));
        for (const { task: called } of stepsIn(task.body).filter((step) => step.kind === "call")) {
          const outcome = await scheduler.call(called, job, perform);
          if (!isSuccess(outcome)) return outcome;
        }
        if (dice.chance(0.07)) return { status: "failed", failure: { task, code: 1 } };
        succeeded.add(task);
        return { status: "ran" };
      };
      const scope = new Scope();
      const onSettled = (_, outcome) => hasFailed ||= outcome.status === "failed";
      const scheduler = new Scheduler(plan.tasks, {
        jobs,
        keepGoing,
        scope,
        perform,
        takesSlot: () => true,
        onSettled,
      });
      const run = scheduler.run(plan.targets).then(() => isDone = true);
      while (await new Promise((turn) => setTimeout(turn)), !isDone) {
        assert.ok(working.length > 0, `round ${round} is deadlocked`);
        assert.ok(working.length <= jobs, `round ${round} has ${working.length} jobs`);
        assert.ok(
          working.length === 1 || working.every(({ job }) => !job.runsAlone),
          `round ${round}: not alone after all`,
        );
        working.splice(dice.below(working.length), 1)[0].finish();
      }
      await run;
      if (!hasFailed) assert.ok(plan.tasks.every((task) => succeeded.has(task)));
      for (const task of keepGoing ? plan.targets : []) {
        assert.equal(
          started.has(task),
          task.deps.every((dep) => succeeded.has(dep)),
        );
      }
    });
  }
});

/** Holds a job open until the test releases it. Both sides open the pipe for reading and writing, so neither blocks. */
const HOLD = "mkfifo gate-$$; exec 3<> gate-$$; echo held $$; read _ <&3";

/** Runs vr, and releases its jobs only once all that it has launched are held. Gives the most that were held at once. */
async function runHolding(p, args) {
  const running = p.start(["--log-level", "debug", ...args]);
  const launched = () => running.stderr.match(/: \$ .*mkfifo/g)?.length ?? 0;
  const held = [];
  let [released, most] = [0, 0];
  // The wait fails when vr has ended. The summary of a failure repeats lines after a `|`.
  for (let found; (found = await running.until(/(?<!\| )held (\d+)\n/).catch(() => {}));) {
    held.push(found[1]);
    most = Math.max(most, held.length - released);
    if (held.length < launched()) continue;
    await p.sh(held.slice(released).map((pid) => `echo 1<> gate-${pid}`).join("; "));
    released = held.length;
  }
  const { code } = await running.done;
  assert.ok(launched() >= held.length, "vr's log no longer names each command that it launches");
  return { code, most };
}

for (const jobs of [1, 2, 3]) {
  test(`--jobs ${jobs} holds exactly that many independent scripts open`, async () => {
    const scripts = Object.fromEntries(Array.from({ length: 8 }, (_, index) => [`s${index}`, HOLD]));
    await using p = project({ "scripts.json": { scripts } });
    assert.deepEqual(await runHolding(p, ["-j", String(jobs), "s*"]), { code: 0, most: jobs });
  });
}

testRounds(
  "random graphs of real processes keep the same rules, and defer always runs",
  { fast: 3, all: 15 },
  async (context, from, to) => {
    for (let round = from; round < to; round++) {
      await context.step(`seed ${SEED + round}`, async () => {
        const dice = random(SEED + round);
        const failing = new Set();
        const scripts = randomScripts(dice, 10, (name, calls) => {
          const note = (word) => `echo ${word} ${name}/{{ arg.n }} >> log`;
          if (dice.chance(0.1)) failing.add(name);
          return {
            cmd: [
              `${note("start")}; ${HOLD}; ${note("pause")}`,
              ...calls,
              failing.has(name) ? "exit 3" : note("ok"),
            ],
            defer: note("defer"),
          };
        });
        await using p = project({ "scripts.json": { scripts } });
        const jobs = 1 + round % 3;
        const { code } = await runHolding(p, ["-j", String(jobs), ...round % 2 ? ["-k"] : [], "s9"]);
        const log = lines(p.read("log")).map((line) => line.split(" "));
        const seen = (word, upTo = log.length) =>
          log.slice(0, upTo).filter(([each]) => each === word).map(([, id]) => id);
        log.forEach(([word, id], index) => {
          if (word !== "start") return;
          for (const [dep, [n]] of scripts[id.split("/")[0]].deps.flatMap(Object.entries)) {
            assert.ok(seen("ok", index).includes(`${dep}/${n}`), `round ${round}: ${id} before ${dep}`);
          }
          assert.ok(
            id.startsWith("step") || !seen("start", index).includes(id),
            `round ${round}: ${id} twice`,
          );
          assert.ok(
            seen("defer").filter((each) => each === id).length >=
              seen("start").filter((each) => each === id).length,
          );
          const open = seen("start", index).length - seen("pause", index).length;
          assert.ok(open < jobs, `${id} started beside ${open} others, with --jobs ${jobs}`);
        });
        assert.equal(code, seen("ok").includes("s9/0") ? 0 : 3);
      });
    }
  },
);
