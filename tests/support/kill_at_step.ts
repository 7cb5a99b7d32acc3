// Deno loads this before vr. It kills the process just before its step number `KILL_AT`. A step is a call that changes a
// file, or that starts a program.

let stepsLeft = Number(Deno.env.get("KILL_AT") ?? Infinity);
Deno.env.delete("KILL_AT");

function countSteps(owner, names) {
  for (const name of names) {
    const original = owner[name];
    owner[name] = function (...args) {
      stepsLeft--;
      if (stepsLeft === 0) {
        console.error(`killed at ${name} ${typeof args[0] === "string" ? args[0] : ""}`);
        Deno.kill(Deno.pid, "SIGKILL");
      }
      return original.apply(this, args);
    };
  }
}

countSteps(Deno, [
  "chmodSync",
  "copyFileSync",
  "removeSync",
  "renameSync",
  "writeFileSync",
  "writeTextFileSync",
]);
countSteps(Deno.Command.prototype, ["spawn", "outputSync"]);
