// Runs a plan. The scheduler decides when each task runs, and this module decides how it runs.

import { lstat, unlessFailing } from "../base/files.ts";
import { ancestorFolders, resolve } from "../base/path.ts";
import type { RunStamp } from "../freshness/fingerprint.ts";
import { type EnvFile, preloadEnvPipe } from "../launch/environment.ts";
import { LaunchCache, type LaunchContext } from "../launch/launch.ts";
import {
  allCommandsOf,
  commandsIn,
  defaultJobs,
  findReachable,
  foldersToMake,
  hasWork,
  isTracked,
  type Plan,
  type Task,
} from "../plan/plan.ts";
import { callerEnvironment } from "./callers.ts";
import { type Failure, isSuccess, isTrusted, type Observer, type Outcome, UNTRUSTED } from "./events.ts";
import type { IncrementalRunner } from "./incremental/runner.ts";
import type { LogMode } from "./incremental/stale_task.ts";
import { InteractiveTurns } from "./interactive_turns.ts";
import { ScriptOutput } from "./output.ts";
import { OutputHistory } from "./output_history.ts";
import { type Job, Scheduler } from "./scheduler.ts";
import type { Scope } from "./scope.ts";
import type { Services } from "./services.ts";
import type { Session } from "./session.ts";
import {
  allowingFailure,
  type Execute,
  failOnVrError,
  runCheck,
  runDefer,
  runStep,
  type StepContext,
  type WatchFiles,
} from "./steps.ts";
import type { TerminalRole } from "./terminal_role.ts";

export interface RunOptions {
  jobs?: number;
  keepGoing?: boolean;
  force?: boolean;
  logs?: LogMode;
  /** Turns the labels of output lines on or off. If it is absent, vr decides. */
  prefix?: boolean;
  /** Each command reads this instead of vr's own stdin. */
  input?: Uint8Array;
  /** Called after each task that succeeds, before its dependents start. A `VrError` from it fails the task. */
  onSuccess?(task: Task): void;
  /** Present in a pre-commit hook. */
  watchStagedFiles?: WatchFiles;
  /** Runs each script that is no service in the place of `execute`. */
  aroundScript?(context: StepContext, execute: Execute): Promise<Outcome>;
  // `--watch` uses the options below to keep state from one run to the next.
  scope?: Scope;
  services?: Services;
  stamps?: Map<string, RunStamp>;
  /** The keys of the tasks that no change has affected since they succeeded. */
  unaffected?: Set<string>;
}

export interface RunResult {
  code: number;
  /** In the order in which they happened. */
  failures: Failure[];
  outcomes: Map<Task, Outcome>;
  /** Present if a signal has ended the run. It has the keys of the services that were running then. */
  interruption?: { services: string[] };
}

export interface RunContext {
  observer: Observer;
  session: Session;
  launchCache: LaunchCache;
}

export function createLaunchContext(task: Task, plan: Plan, cache: LaunchCache): LaunchContext {
  const env = { INIT_CWD: plan.project.host.cwd, ...callerEnvironment(task) };
  return { name: task.name, env, cache, secrets: plan.secrets };
}

/** Creates the part of a step context that needs no scheduler. It is enough for a command such as `upToDate`. */
export function createBaseContext(
  task: Task,
  plan: Plan,
  { observer, session, launchCache }: RunContext,
): StepContext {
  return {
    task,
    observer,
    session,
    scope: session.scope,
    label: task.label,
    role: { sharesWith: "other scripts" },
    isCleanUp: false,
    output: new ScriptOutput(observer, { forceLabels: false }),
    launchContext: createLaunchContext(task, plan, launchCache),
    releaseSlotWhile: (waiting) => waiting,
    call: () => Promise.resolve({ status: "unrun" }),
  };
}

/** Returns the folders that were not there before, the innermost first. */
function makeOutputFolders(task: Task): string[] {
  const folders = foldersToMake(task).map((folder) => resolve(task.cwd, folder));
  const missing = folders.flatMap((folder) => [...ancestorFolders(folder)].filter((each) => !lstat(each)));
  // If the command needs the folder, it reports a problem itself.
  for (const folder of folders) unlessFailing(() => Deno.mkdirSync(folder, { recursive: true }));
  return missing.sort().reverse();
}

class Run {
  readonly #scheduler: Scheduler;
  readonly #failures = new Set<Failure>();
  readonly #scope: Scope;
  readonly #failed = Promise.withResolvers<void>();
  readonly #history = new OutputHistory();
  readonly #hasSeveralTasks: boolean;
  readonly #shieldsOthers: boolean;
  readonly #turns = new InteractiveTurns();
  #incremental?: IncrementalRunner;
  #services?: Services;

  constructor(readonly plan: Plan, readonly options: RunOptions, readonly runContext: RunContext) {
    this.#scope = options.scope ?? runContext.session.scope;
    this.#hasSeveralTasks = plan.tasks.filter(hasWork).length > 1;
    this.#shieldsOthers = plan.tasks.some((task) => task.isInteractive && !task.service) &&
      Boolean(runContext.observer.screen) && Deno.stdin.isTerminal();
    this.#scheduler = new Scheduler(plan.tasks, {
      jobs: options.jobs ?? defaultJobs(plan),
      keepGoing: options.keepGoing ?? false,
      scope: this.#scope,
      perform: (job) => this.#perform(job),
      takesSlot: (task) => hasWork(task) && !task.service,
      // Stopping an editor would lose what the user has typed.
      mustFinish: (task) => this.#turns.isHeldBy(task),
      onSlotsFull: (tasks) => runContext.observer.event({ type: "waitingForSlot", tasks }),
      onSettled: (task, outcome) => {
        if (isSuccess(outcome) && !task.service) this.#history.forget(task);
        if (outcome.status === "failed") this.#fail(outcome.failure);
        this.#services?.settle(task, outcome, runContext.observer);
      },
    });
  }

  /** Sets up incremental runs and services. Their modules are loaded only if the plan needs them. */
  async #setUp(): Promise<void> {
    const { plan, options: { force, logs, stamps, services }, runContext: { observer, launchCache } } = this;
    if (stamps || plan.tasks.some((task) => isTracked(task) || task.outputs.length > 0)) {
      const { IncrementalRunner } = await import("./incremental/runner.ts");
      const { stopped } = this.#scope;
      this.#incremental = new IncrementalRunner(plan, observer, {
        force,
        logs,
        stamps,
        launchCache,
        stopped,
      });
    }
    this.#services = services ??
      (plan.tasks.some((task) => task.service) ? new (await import("./services.ts")).Services() : undefined);
    await this.#services?.begin(plan, (failure) => {
      // In a pre-commit hook, vr cannot tell what the service has written since it was ready.
      const status = failure.task.allowsFailure && !this.options.watchStagedFiles
        ? "allowed to fail"
        : "failed";
      this.#scheduler.outcomes.set(failure.task, { status, failure });
      if (status !== "failed") return observer.event({ type: "allowedFailure", failure });
      observer.event({ type: "died", failure });
      this.#fail(failure);
    });
  }

  async runToEnd(): Promise<RunResult> {
    await this.#setUp();
    let interruptedServices: string[] = [];
    this.#scope.stopped.then(() => interruptedServices = this.#services?.listRunning() ?? []);
    await this.#scheduler.run(this.plan.targets);
    await this.#incremental?.close();
    await this.#services?.finish(this.options.keepGoing ? this.#scope.stopped : this.#failed.promise);
    const { outcomes } = this.#scheduler;
    const failures = [...this.#failures];
    for (const failure of failures) failure.lastOutput ??= await this.#history.findBuriedLines(failure.task);
    const { exitCode } = this.runContext.session;
    // A command that handled the signal may have chosen its own exit code.
    const codes = [...outcomes.values()].map((outcome) =>
      outcome.status === "stopped" ? outcome.code ?? 0 : 0
    );
    const interruptCode = exitCode && (codes.find((code) => code > 0 && code < 128) ?? exitCode);
    return {
      code: failures[0]?.code ?? interruptCode ?? 0,
      failures,
      outcomes,
      interruption: exitCode ? { services: interruptedServices } : undefined,
    };
  }

  async #perform(job: Job, caller?: StepContext): Promise<Outcome> {
    const { task } = job;
    if (!task.skipped && !hasWork(task)) return { status: "empty" };
    const { observer } = this.runContext;
    if (!task.skipped) observer.event({ type: "scheduled", task });
    const outcome: Outcome = task.skipped
      ? { status: "skipped" }
      : await failOnVrError(task, () => this.#runAllowingFailure(this.#createStepContext(job, caller)));
    observer.event({ type: "finish", task, outcome });
    return outcome;
  }

  #runAllowingFailure(context: StepContext): Promise<Outcome> {
    const run = async () => {
      const outcome = await this.#runTask(context);
      if (isSuccess(outcome) && outcome.status !== "skipped") this.options.onSuccess?.(context.task);
      return outcome;
    };
    return context.task.allowsFailure ? allowingFailure(context, run) : run();
  }

  /** If a dependency of the called script failed and that was allowed, the caller is not recorded as a success. */
  async #call(called: Task, context: StepContext): Promise<Outcome> {
    const scheduler = this.#scheduler;
    const outcome = await scheduler.call(called, context, (job) => this.#perform(job, context));
    const earlier = [...findReachable(called.deps, ({ deps }) => deps)].flatMap((dep) =>
      scheduler.outcomes.get(dep) ?? []
    );
    return isSuccess(outcome) && !earlier.every(isTrusted) ? UNTRUSTED : outcome;
  }

  async #preloadEnvPipes(files: EnvFile[]): Promise<void> {
    const { runContext: { launchCache }, plan: { project } } = this;
    for (const { path } of files) {
      await launchCache.get(["env pipe", path], () => preloadEnvPipe(path, project.host));
    }
  }

  async #runTask(context: StepContext): Promise<Outcome> {
    const { task } = context;
    const [incremental, services] = [this.#incremental, this.#services];
    const envFiles = allCommandsOf(task).flatMap(({ envFiles }) => envFiles);
    if (envFiles.length > 0) {
      await Promise.race([this.#preloadEnvPipes(envFiles), context.scope.stopped]);
      if (context.scope.isStopped) return { status: "unrun" };
    }
    if (this.options.unaffected?.has(task.key) && !isTracked(task) && !task.service && !context.isStep) {
      return { status: "unaffected" };
    }
    // An `if` that looks for a server would find vr's own, which `--watch` has kept.
    if (task.condition && !services?.listRunning().includes(task.key)) {
      const answer = await runCheck(task.condition, context);
      incremental?.noteCondition(task, answer.status === "skipped");
      if (answer.status !== "ran") return answer;
    }
    const execute = (context: StepContext) => this.#execute(context);
    if (task.service) {
      const start = services!.start.bind(services);
      return await (incremental?.runService(context, execute, start) ?? start(context, execute));
    }
    const around: Execute = (context) => this.options.aroundScript?.(context, execute) ?? execute(context);
    const guarded: Execute = (context) => services?.guard(context, around) ?? around(context);
    return await (incremental?.runTask(context, guarded) ?? guarded(context));
  }

  #createRole({ runsAlone }: Job): TerminalRole {
    return {
      sharesWith: runsAlone ? "nobody" : "other scripts",
      isShielded: this.#shieldsOthers,
      isKeyboardTaken: this.runContext.session.keyboardUsers > 0,
    };
  }

  #createStepContext(job: Job, caller?: StepContext): StepContext {
    const { options: { prefix, input, keepGoing, watchStagedFiles }, runContext: { observer } } = this;
    const { task } = job;
    const role = caller?.role ?? this.#createRole(job);
    const inService = Boolean(task.service) || role.inService;
    const history = this.#hasSeveralTasks ? this.#history : undefined;
    // Other output follows or interrupts that of the task, so vr must know its last lines and where they end.
    const pipesAll = this.#hasSeveralTasks && (keepGoing || Boolean(this.#services?.listRunning().length)) &&
      !commandsIn(task.body).some(({ container }) => container);
    return {
      ...createBaseContext(task, this.plan, this.runContext),
      ...job,
      role: { ...role, inService },
      isHalted: () => this.#scheduler.isHalted && !inService,
      input,
      watchStagedFiles,
      output: new ScriptOutput(observer, { forceLabels: prefix, history, pipesAll }, caller?.output),
      call: (called, context) => this.#call(called, context),
    };
  }

  /** Interactive scripts take turns. A service keeps its labels, and needs no turn because the plan has only one. */
  async #execute(context: StepContext): Promise<Outcome> {
    const { task, scope } = context;
    if (!task.isInteractive || context.role.isInteractive) return await this.#executeBody(context);
    const role = { ...context.role, isInteractive: true };
    if (role.inService) return await this.#executeBody({ ...context, role });
    using _turn = await this.#turns.take(task);
    if (scope.isStopped) return { status: "unrun" };
    return await this.#executeBody({ ...context, role: { ...role, sharesWith: "nobody" } }, true);
  }

  async #executeBody(context: StepContext, holdsOutput = false): Promise<Outcome> {
    const { task, observer } = context;
    const { body, defer } = task;
    const madeFolders = makeOutputFolders(task);
    observer.event({ type: "start", task, runsAlone: context.role.sharesWith === "nobody" });
    using _held = holdsOutput ? observer.screen?.hold() : undefined;
    const outcome: Outcome = body ? await runStep(body, context) : { status: "ran" };
    // vr reports the failure before `defer` runs, so that the other tasks can stop without waiting for the clean-up.
    // The failure of a step is its caller's to report, and that of a service is for `Services`.
    const failsRun = !context.isStep && !task.service && !task.allowsFailure;
    if (outcome.status === "failed" && defer && failsRun) this.#fail(outcome.failure);
    await context.scope.terminated;
    const cleanUpFailure = defer && await runDefer(defer, context);
    // An output of a shared entry may be meant for other members. A folder that is not empty stays.
    if (task.script.sharedKeys.includes("outputs")) {
      for (const folder of madeFolders) {
        unlessFailing(() => lstat(folder)?.isDirectory && Deno.removeSync(folder));
      }
    }
    await context.output.close(outcome.status === "failed", context);
    return isSuccess(outcome) ? cleanUpFailure ?? outcome : outcome;
  }

  #fail(failure: Failure): void {
    this.#failures.add(failure);
    this.#failed.resolve();
    this.#scheduler.halt();
  }
}

/** Runs a plan, which is the third stage. If a script fails, the result reports it and nothing is thrown. */
export function runPlan(
  plan: Plan,
  options: RunOptions,
  { observer, session }: Omit<RunContext, "launchCache">,
): Promise<RunResult> {
  const run = new Run(plan, options, { observer, session, launchCache: new LaunchCache() });
  return plan.secrets.hideInErrors(run.runToEnd());
}
