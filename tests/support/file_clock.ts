// Deno loads this before vr. Each line of the file `../clock` then moves vr's clock on by that many seconds.

const path = `${Deno.cwd()}/../clock`;
const original = performance.now.bind(performance);

performance.now = () =>
  Deno.readTextFileSync(path).split("\n").reduce((sum, line) => sum + 1000 * Number(line), original());
