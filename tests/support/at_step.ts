// Deno loads this before vr. Just before vr's step number `AT_STEP`, it runs the shell text `STEP_COMMAND`, or else kills
// vr. A step is a call that changes a file, or that starts a program.

let stepsLeft = Number(Deno.env.get("AT_STEP") ?? Infinity);
const command = Deno.env.get("STEP_COMMAND");
Deno.env.delete("AT_STEP");

function countSteps(owner, names) {
  for (const name of names) {
    const original = owner[name];
    owner[name] = function (...args) {
      stepsLeft--;
      if (stepsLeft === 0) {
        console.error(`reached the step ${name} ${typeof args[0] === "string" ? args[0] : ""}`);
        if (command) new Deno.Command("/bin/sh", { args: ["-c", command] }).outputSync();
        else Deno.kill(Deno.pid, "SIGKILL");
      }
      return original.apply(this, args);
    };
  }
}

countSteps(Deno, [
  "chmodSync",
  "copyFileSync",
  "linkSync",
  "removeSync",
  "renameSync",
  "writeFileSync",
  "writeTextFileSync",
]);
countSteps(Deno.Command.prototype, ["spawn", "outputSync"]);
