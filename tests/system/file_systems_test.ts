import { assert, lines, project, succeeded, test, VR } from "../support/harness.ts";

test("a full disk and a read-only folder cost a warning and a rerun", ["unshare"], async () => {
  await using p = project("cache: true\nscripts: { a: { inputs: [], cmd: echo ran } }");
  const script = `
    mkdir .vr && mount -t tmpfs -o size=64k none .vr && export VR_CACHE_DIR=.vr/cache || exit
    "$@"; "$@"
    echo full; cat /dev/zero > .vr/filler 2>/dev/null; "$@" --other; "$@" --other
    echo read-only; rm .vr/filler; mount -o remount,ro .vr; "$@"`;
  const { stdout, stderr } = succeeded(
    await p.exec(["unshare", "-rm", "sh", "-c", script, "sh", ...VR, "a"]),
  );
  assert.deepEqual(lines(stdout), ["ran", "full", "ran --other", "ran --other", "read-only", "ran"]);
  assert.match(stderr, /warning: .*No space left[^]*warning: .*Read-only/);
});

test("--clean compares names as a file system that ignores case does", [
  "git",
  "mkfs.exfat",
  "mount.exfat-fuse",
  "losetup",
  "root",
], async () => {
  await using p = project();
  const device =
    (await p.sh("truncate -s 16M ../disk; mkfs.exfat ../disk >/dev/null; losetup -f --show ../disk")).trim();
  await using mounted = new AsyncDisposableStack();
  mounted.defer(() => p.sh(`umount ${p.dir}; losetup -d ${device}`, { cwd: ".." }));
  await p.sh(`mount.exfat-fuse ${device} project >/dev/null 2>&1`, { cwd: ".." });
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
