// Random programs act on awkward files. A model says what each one read and left, and the audit must say the same.

import { dirname, relative, resolve } from "../../src/base/path.ts";
import { audit, auditTest, CLEAN, paste } from "../support/auditing.ts";
import { assert, project, random, SEED, slowUnless } from "../support/harness.ts";

/** Python calls the system with relative paths, with a folder's descriptor, from threads and from children. */
const INTERPRETER = `
import json, os, subprocess, sys, threading
def read(path): open(path, "rb").read()
def write(path): open(path, "w").write("new")
def append(path): open(path, "a").write("more")
def update(path): os.close(os.open(path, os.O_RDWR))
def execute(path): subprocess.run(["./" + path, "true"], check=True)
def enter(path): os.fchdir(os.open(path, os.O_RDONLY))
def renameat(a, b):
    here = os.open(".", os.O_RDONLY)
    os.rename(a, b, src_dir_fd=here, dst_dir_fd=here)
def child(steps): subprocess.run([sys.executable, "-S", __file__, json.dumps(steps)], check=True)
def fork(steps):
    pid = os.fork()
    if pid == 0:
        run(steps)
        os._exit(0)
    assert os.waitpid(pid, 0)[1] == 0
def thread(steps):
    other = threading.Thread(target=run, args=[steps])
    other.start()
    other.join()
def run(steps):
    for name, *args in steps: (globals().get(name) or getattr(os, name))(*args)
run(json.loads(sys.argv[1]))
`;

const NAMES = [
  "a b",
  'q"t',
  "l<t>",
  "n\nl",
  "é日",
  "b\\s",
  "-x",
  "s*[1]",
  "{a,b}",
  "!n",
  "x) = 3",
  "O_TRUNC",
  "auto",
  " #",
  "t\t1",
];

/** It keeps the files by their paths from the project. `origin` is the path that a file's content had at the start. */
class Model {
  files = new Map();
  links = new Map();
  folders = ["."];
  reads = new Set();
  cwd = ".";
  #count = 0;

  constructor(rng) {
    this.rng = rng;
    for (let index = 0; index < 3; index++) this.folders.push(this.newPath());
    for (let index = 0; index < 10; index++) {
      const path = this.newPath();
      this.files.set(path, { origin: path });
    }
    const program = `${rng.pick(this.folders)}/busybox`.replace("./", "");
    this.files.set(program, { origin: program, isProgram: true });
  }

  newPath(folder = this.rng.pick(this.folders)) {
    const name = this.rng.pick(NAMES);
    const path = `${folder}/${name}`.replace(/^\.\//, "");
    const isTaken = this.files.has(path) || this.links.has(path) || this.folders.includes(path);
    return isTaken ? path + this.#count++ : path;
  }

  from(path) {
    return relative(resolve("/", this.cwd), resolve("/", path));
  }

  #read(path) {
    const { origin } = this.files.get(path);
    if (origin) this.reads.add(origin);
  }

  #nested(name, depth) {
    const { cwd } = this;
    const steps = this.createSteps(4, depth + 1);
    if (name !== "thread") this.cwd = cwd;
    return [name, steps];
  }

  #createStep(depth) {
    const { pick } = this.rng;
    const linked = new Set(this.links.values());
    const plain = [...this.files].filter(([path, { isProgram, isShared }]) =>
      !isProgram && !isShared && !linked.has(path)
    );
    const [path, file] = pick(plain) ?? [];
    const kind = pick([
      "read",
      "read",
      "write",
      "create",
      "append",
      "update",
      "rename",
      "renameat",
      "link",
      "symlink",
      "unlink",
      "chdir",
      "enter",
      "execute",
      "move folder",
      ...depth < 2 ? ["child", "fork", "thread"] : [],
    ]);
    const target = this.newPath();
    if (["child", "fork", "thread"].includes(kind)) return [this.#nested(kind, depth)];
    if (kind === "chdir" || kind === "enter") {
      const folder = pick(this.folders);
      const step = [kind, this.from(folder)];
      this.cwd = folder;
      return [step];
    }
    if (kind === "execute") {
      const [program] = [...this.files].find(([, { isProgram }]) => isProgram);
      this.#read(program);
      return [[kind, this.from(program)]];
    }
    if (kind === "move folder") {
      const [temporary, inner] = [`tmp${this.#count++}`, pick(NAMES)];
      this.folders.push(target);
      this.files.set(`${target}/${inner}`, { isWritten: true });
      return [["mkdir", temporary], ["write", `${temporary}/${inner}`], [
        "rename",
        temporary,
        this.from(target),
      ]];
    }
    if (kind === "create" || !path) {
      this.files.set(target, { isWritten: true });
      return [[pick(["write", "append"]), this.from(target)]];
    }
    if (kind === "read") {
      const name = pick([...this.files.keys(), ...this.links.keys()]);
      this.#read(this.links.get(name) ?? name);
      return [[kind, this.from(name)]];
    }
    if (kind === "symlink") {
      this.links.set(target, path);
      return [[kind, relative(dirname(`/${target}`), `/${path}`), this.from(target)]];
    }
    if (kind === "update") this.#read(path);
    else if (kind === "write") this.files.set(path, { isWritten: true });
    else if (kind === "append") file.isWritten = true;
    else if (kind === "unlink") this.files.delete(path);
    else {
      this.files.set(target, {
        origin: file.origin,
        isWritten: true,
        isMoved: true,
        isShared: kind === "link",
      });
      if (kind === "link") file.isShared = true;
      else this.files.delete(path);
      return [[kind, this.from(path), this.from(target)]];
    }
    return [[kind, this.from(path)]];
  }

  createSteps(count, depth = 0) {
    return Array.from({ length: count }).flatMap(() => this.#createStep(depth));
  }

  /** A file that is left under a new name has gone into the result, so it counts as read. */
  listFindings() {
    for (const [path, { isMoved }] of this.files) if (isMoved) this.#read(path);
    const written = [...this.files].filter(([, { isWritten }]) => isWritten).map(([path]) => path);
    return [
      ...[...this.reads].sort().map((path) => `a reads ${path}`),
      ...[...written, ...this.links.keys()].sort().map((path) => `a writes ${path}`),
    ];
  }
}

for (const [first, last] of [[0, 6], [6, Number(Deno.env.get("VR_AUDIT_ROUNDS") ?? 80)]]) {
  auditTest(`the audit sees what random programs ${first} to ${last} do`, async () => {
    for (let round = first; round < last; round++) {
      const model = new Model(random(SEED + round * 7919));
      await using p = project({ "../run.py": INTERPRETER });
      const start = [...model.files];
      const folders = [...model.folders];
      const reset = async () => {
        await p.sh("find . -mindepth 1 -maxdepth 1 ! -name scripts.yaml -exec rm -rf {} +");
        for (const folder of folders) Deno.mkdirSync(p.path(folder), { recursive: true });
        for (const [path, { isProgram }] of start) {
          if (isProgram) Deno.copyFileSync("/bin/busybox", p.path(path));
          else Deno.writeTextFileSync(p.path(path), "old");
        }
      };
      const options = { env: { STEPS: JSON.stringify(model.createSteps(25)) } };
      const cmd = `exec python3 -S "${p.base}/run.py" "$STEPS"`;
      p.write({ "scripts.yaml": { scripts: { a: { inputs: [], cmd } } } });
      await reset();
      const { findings } = await audit(p, "a", options);
      assert.deepEqual({ round, ...options.env, findings }, {
        round,
        ...options.env,
        findings: model.listFindings(),
      });
      await reset();
      await paste(p, "a", options);
      await reset();
      assert.deepEqual(await audit(p, "a", options), CLEAN);
    }
  }, ["python3", "busybox", ...slowUnless(first === 0)]);
}
