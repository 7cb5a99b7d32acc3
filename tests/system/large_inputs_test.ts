import { assert, lines, project, test } from "../support/harness.ts";

test("input past each limit is refused", async (context) => {
  const bomb = Array.from({ length: 30 }, (_, i) => `x-${i + 1}: &a${i + 1} [*a${i}, *a${i}, *a${i}]`).join(
    "\n",
  );
  await using p = project({
    "big.yaml": `#${"x".repeat(16 << 20)}`,
    "env.yaml": "envFile: big.yaml\nscripts: { a: 'true' }",
    "endless.yaml": "envFile: /dev/zero\nscripts: { a: 'true' }",
    "bomb.yaml": `x-0: &a0 x\n${bomb}`,
    "many.yaml": `x-a: [${"1,".repeat(7e6)}]`,
    "many.json": `{"x-a": [${"1,".repeat(7e6)}]}`,
    "deep.yaml": `x-a: ${"[".repeat(1e5)}`,
    "deep.json": "[".repeat(1e5),
    "deep-alias.yaml": `x-a: &a ${"[".repeat(40)}${"]".repeat(40)}\nx-b: ${"[".repeat(40)}*a${
      "]".repeat(40)
    }`,
    "deep.js": "const a = { cmd: [] }; a.cmd.push(a); export default { scripts: { a } };",
    "plan.json": {
      scripts: {
        a: { deps: ["s*"] },
        ...Object.fromEntries(Array.from({ length: 1e5 }, (_, i) => [`s${i}`, "x"])),
      },
    },
    "fits.yaml": `scripts: { a: ${"[".repeat(62)}echo deep${"]".repeat(62)} }`,
  });
  const expected = {
    "16 MiB": ["big.yaml", "env.yaml", "endless.yaml"],
    "1,000,000 values": ["bomb.yaml", "many.yaml", "many.json"],
    "64 levels": ["deep.yaml", "deep.json", "deep-alias.yaml", "deep.js"],
    "100,000 scripts": ["plan.json"],
  };
  for (const [limit, names] of Object.entries(expected)) {
    for (const name of names) {
      await context.step(`${name} is past ${limit}`, async () => {
        assert.match(await p.refusal(["--file", name, "a"]), new RegExp(`limit of ${limit}`));
      });
    }
  }
  assert.equal(await p.out("--file fits.yaml a"), "deep\n");
});

test("a chain of 20,000 scripts plans, draws and runs without overflowing the stack", async () => {
  const chain = Array.from(
    { length: 20_000 },
    (_, i) => [`s${i}`, i < 19_999 ? { deps: [`s${i + 1}`] } : "echo end"],
  );
  await using p = project({ "scripts.json": { scripts: Object.fromEntries(chain) } });
  assert.equal(JSON.parse(await p.out("-n --json s0")).scripts.length, 20_000);
  assert.equal(lines(await p.out("--tree s0")).length, 20_000);
  assert.equal(await p.out("-n s0"), "# s19999\necho end\n");
  assert.equal(await p.out("s0"), "end\n");
  await p.out("--check");
});
