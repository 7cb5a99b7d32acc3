import { assert, lines, project, succeeded, test, VR } from "../support/harness.ts";

test("a full disk and a read-only folder cost a warning and a rerun", ["unshare"], async () => {
  await using p = project("cache: true\nscripts: { a: { inputs: [], cmd: echo ran } }");
  const script = `
    mkdir .vr && mount -t tmpfs -o size=64k none .vr && export VR_CACHE_DIR=.vr/cache || exit
    "$@"; "$@"
    echo full; cat /dev/zero > .vr/filler 2>/dev/null; "$@" --other; "$@" --other
    echo read-only; rm .vr/filler; mount -o remount,ro .vr; "$@" --third`;
  const { stdout, stderr } = succeeded(
    await p.exec(["unshare", "-rm", "sh", "-c", script, "sh", ...VR, "a"]),
  );
  assert.deepEqual(lines(stdout), ["ran", "full", "ran --other", "ran --other", "read-only", "ran --third"]);
  assert.match(stderr, /warning: .*No space left[^]*warning: .*Read-only/);
});

const EXFAT = ["mkfs.exfat", "mount.exfat-fuse", "losetup", "root"];

async function mountExfat(p) {
  const device =
    (await p.sh("truncate -s 16M ../disk; mkfs.exfat ../disk >/dev/null; losetup -f --show ../disk")).trim();
  await p.sh(`mount.exfat-fuse ${device} project >/dev/null 2>&1`, { cwd: ".." });
  return { [Symbol.asyncDispose]: () => p.sh(`umount -l ${p.dir}; losetup -d ${device}`, { cwd: ".." }) };
}

test("as on macOS, globs ignore case only where the file system does", EXFAT, async () => {
  const files = {
    "Src/a.txt": "one\n",
    "Src/NOTES.md": "",
    "scripts.yaml": "scripts: { a: { inputs: ['s*/*.TXT', 'S*/*.md', '!**/notes.md'], cmd: cat Src/a.txt } }",
  };
  const options = { env: { VR_AS_MACOS: "true" } };
  const edit = async (p, path) => (p.write({ [path]: "two\n" }), await p.out("a", options));
  await using plain = project(files);
  await using folded = project();
  await using _mounted = await mountExfat(folded);
  folded.write(files);
  for (const [p, expected] of [[plain, ["one\n", "one\n", ""]], [folded, ["one\n", "", "two\n"]]]) {
    assert.deepEqual(
      [await p.out("a", options), await edit(p, "Src/NOTES.md"), await edit(p, "Src/a.txt")],
      expected,
    );
  }
  const running = folded.start("--watch a", options);
  await running.until("watching");
  folded.write({ "Src/a.txt": "three\n" });
  await running.until("three");
  await running.kill("SIGTERM");
});

test("--clean compares names as a file system that ignores case does", ["git", ...EXFAT], async () => {
  await using p = project();
  await using _mounted = await mountExfat(p);
  p.write({
    "CHANGELOG.md": "edited",
    "Src/Main.ts": "source",
    "scripts.yaml": `
      scripts:
        a: { outputs: [changelog.md, src/main.ts, OUT], cmd: "true" }
        b: { inputs: [Src], outputs: [out], cmd: touch Out }`,
  });
  await p.sh("git init -q; git add CHANGELOG.md");
  await p.out("b");
  await p.out("--clean a");
  assert.deepEqual(["CHANGELOG.md", "Src/Main.ts", "Out"].map((name) => p.has(name)), [true, true, false]);
});

test(
  "--affected finds a member that git spells in another case than the disk",
  ["git", ...EXFAT],
  async () => {
    await using p = project();
    await using _mounted = await mountExfat(p);
    p.write({
      "deno.json": { workspace: ["packages/*"] },
      "packages/Lib/deno.json": { tasks: { test: "echo tested" } },
      "packages/Lib/a.ts": "",
    });
    await p.sh(
      `git init -qb main; git add .; git -c user.name=vr -c user.email=vr@example.com commit -qm first
    mv packages/Lib packages/between; mv packages/between packages/lib; echo 1 > packages/lib/a.ts`,
    );
    assert.equal(await p.out("--affected test"), "tested\n");
  },
);

test("a file that is added to the lower layer of an overlayfs is seen", ["unshare"], async () => {
  await using p = project({ "src/a": "", "scripts.yaml": "scripts: { a: { inputs: [src], cmd: ls src } }" });
  // The upper layer gets its own `src`, whose times then stay. They need two seconds to settle.
  const script = `
    set -e; mkdir ../layers ../merged; mount -t tmpfs none ../layers; mkdir ../layers/upper ../layers/work ../layers/upper/src
    overlay() { mount -t overlay -o "lowerdir=$PWD,upperdir=../layers/upper,workdir=../layers/work" none ../merged; }
    overlay; start=$(date +%s)
    until [ $(date +%s) -gt $((start + 3)) ]; do (cd ../merged; "$@"); done
    (cd ../merged; "$@")
    umount ../merged; touch src/b; overlay; cd ../merged; "$@"`;
  const { stdout } = succeeded(await p.exec(["unshare", "-rm", "sh", "-c", script, "sh", ...VR, "a"]));
  assert.deepEqual(lines(stdout), ["a", "a", "b"]);
});
