// Random projects whose scripts share files in every way that vr allows, and a model of what must hold in them.

import { assert, lines, project, succeeded } from "./harness.ts";

/**
 * Every tool notes a file in `../removed` before it overwrites or deletes it, so the model knows who removed a byte.
 * The tools use the shell's built-in commands where they can, because starting processes takes most of the test's time.
 */
const TOOLS = `#!/bin/sh
kind=$1 name=$2 out=$3; shift 3
echo "$name" >> ../ran
note() { for each; do [ ! -e "$each" ] || echo "$each" >> ../removed; done; }
show() { while read -r line; do echo "$line"; done < "$1"; }
load() { text=; while read -r line; do text="$text[$line]"; done < "$1"; }
compile() { note "$out/$name-\${1##*/}"; show "$1" > "$out/$name-\${1##*/}"; }
write_index() {
  note "$out/$name-summary" "$out/$name-index"
  {
    echo "$ARGUMENT"
    for index; do while read -r file; do load "$file"; echo "$file $text"; done < "$index"; done
  } > "$out/$name-summary"
  for file in summary "in/$name"/*; do echo "$out/$name-\${file##*/}"; done > "$out/$name-index"
}
[ "$kind" = format ] || [ -d "$out" ] || mkdir -p "$out"
case $kind in
  wipe) note "$out"/*; rm -rf "$out"; mkdir "$out" ;;
  link) ln -sfn "../../in/$name" "$out/sources"; ln -sfn "$name-index" "$out/latest" ;;
esac
case $kind in
  format)
    for file in doc/*; do load "$file"; case $text in *[a-z]*) sed -i 's/.*/\\U&/' "$file" ;; esac; done ;;
  patch)
    # Running this twice on one file gives a wrong result.
    while read -r file; do echo patched >> "$file"; done < "$1" ;;
  incremental)
    # Like tsc, it trusts its own notes and never looks at its outputs.
    notes=
    [ ! -e "$out/state" ] || { load "$out/state"; notes=$text; }
    for file in "in/$name"/*; do
      load "$file"
      case $notes in *"[$file $text]"*) ;; *) compile "$file" ;; esac
    done
    for file in "in/$name"/*; do load "$file"; echo "$file $text"; done > "$out/state"
    write_index "$@" ;;
  *)
    for file in "in/$name"/*; do compile "$file"; done
    write_index "$@" ;;
esac || exit 1`;

const SOURCES = "tools scripts.json in doc";
const RESULTS = "doc out shared real";
const KINDS = ["wipe", "incremental", "shared", "shared", "link", "linked"];

function addScript(model, name, kind, { folder, deps, ...options }) {
  const indexes = deps.map((dep) => model.indexes[dep]);
  const cmd = `./tools ${kind} ${name} ${folder} ${indexes.join(" ")}`;
  model.scripts[name] = {
    args: ["$ARGUMENT"],
    deps: deps.map((dep) => ({ [dep]: ["{{ arg.ARGUMENT }}"] })),
    outputs: [folder],
    cmd,
    ...options,
  };
  model.commands.push(cmd);
  model.indexes[name] = kind === "patch" ? indexes[0] : `${folder}/${name}-index`;
}

function randomGraph({ below, chance }) {
  const model = { scripts: {}, commands: [], indexes: {}, builders: [], settling: ["format"] };
  addScript(model, "format", "format", { folder: "doc", deps: [], inputs: ["doc/*.a"] });
  const kinds = [...KINDS];
  const available = [];
  while (kinds.length > 0) {
    const [kind] = kinds.splice(below(kinds.length), 1);
    const name = `s${kinds.length}`;
    const folder = { shared: "shared", linked: "linked" }[kind] ?? `out/${name}`;
    const clean = { wipe: false, incremental: "if-needed" }[kind] ?? true;
    const deps = available.filter(() => chance(0.3));
    addScript(model, name, kind, { folder, deps, inputs: [`in/${name}`], clean });
    model.builders.push(name);
    // Scripts that share files may run once more than they must.
    const isPatched = (kind === "wipe" || kind === "incremental") && chance(0.5);
    if (isPatched) addScript(model, `${name}p`, "patch", { folder, deps: [name] });
    else if (kind !== "shared" && deps.every((dep) => model.settling.includes(dep))) {
      model.settling.push(name);
    }
    available.push(isPatched ? `${name}p` : name);
  }
  return model;
}

export class ModelProject {
  /** The lines that the user has written, by the path of their file. */
  #userLines = new Map();
  #tokens = 0;
  #argument = "0";
  story = [];

  constructor(dice, cache) {
    this.dice = dice;
    this.model = randomGraph(dice);
    const { scripts, builders } = this.model;
    const all = {
      args: ["value"],
      deps: Object.keys(scripts).map((name) => ({ [name]: ["{{ arg.value }}"] })),
    };
    this.p = project({
      tools: TOOLS,
      "scripts.json": { cache, scripts: { ...scripts, all } },
      "doc/one.a": "one\n",
      "doc/two.b": "two\n",
      ...Object.fromEntries(
        builders.flatMap((name) => [0, 1].map((file) => [`in/${name}/f${file}`, `${file}\n`])),
      ),
    });
  }

  async start() {
    await this.p.sh(`mkdir real ../saved; ln -s real linked; cp -R in doc ../saved`);
    await this.#build();
  }

  #write(path) {
    const line = `#${++this.#tokens}#`;
    Deno.writeTextFileSync(this.p.path(path), `user ${line}\n`, { append: true });
    this.#userLines.set(path, [...this.#userLines.get(path) ?? [], line]);
  }

  #read(path) {
    try {
      return this.p.read(path);
    } catch {
      return "";
    }
  }

  async #change() {
    const { dice, p } = this;
    const name = dice.pick(this.model.builders);
    const source = `in/${name}/f${dice.below(3)}`;
    const document = `doc/${dice.pick(["one.a", "two.b", "three.a", "four.b"])}`;
    const folder = this.model.scripts[name].outputs[0];
    const product = `${folder}/${name}-${dice.pick(["f0", "f1", "summary"])}`;
    const [kind, value] = dice.pick([
      ["sh", `echo ${dice.below(3)} > ${source}`],
      ["sh", `echo ${dice.below(3)} > ${source}`],
      ["sh", `[ $(ls in/${name} | wc -l) = 1 ] || rm -f ${source}`],
      ["sh", `echo text${dice.below(2)} > ${document}`],
      ["sh", `rm -f doc/two.b`],
      ["sh", `rm -f ${product}`],
      ["sh", `rm -rf ${folder}/*`],
      ["sh", "rm -rf in doc; cp -R ../saved/* ."],
      ["sh", "rm -rf ../saved/*; cp -R in doc ../saved"],
      ["write", source],
      ["write", document],
      ["write", product],
      ["write", `${folder}/notes`],
      ["argument", String(dice.below(2))],
    ]);
    this.story.push(`${kind} ${value}`);
    if (kind === "sh") await p.sh(value);
    else if (kind === "argument") this.#argument = value;
    else if (p.has(value.replace(/[^/]*$/, "")) && (value !== product || p.has(product))) this.#write(value);
  }

  /** Runs vr, and checks that each line of the user's is still there, unless a tool removed its file. */
  async #keepingUserLines(action) {
    const before = [...this.#userLines].map((
      [path, all],
    ) => [path, all.filter((line) => this.#read(path).includes(line))]);
    this.#userLines = new Map(before.filter(([, present]) => present.length > 0));
    this.p.write({ "../removed": "", "../ran": "" });
    await action();
    const removed = new Set(lines(this.#read("../removed")));
    for (const [path, present] of this.#userLines) {
      const lost = present.find((line) => !this.#read(path).includes(line));
      assert.ok(!lost || removed.has(path), `vr lost ${lost} in ${path}`);
    }
  }

  /** Reads the results in a folder, as a map from paths to contents and link targets. */
  #results(top) {
    const found = new Map();
    const visit = (path) => {
      const absolute = this.p.path(`${top}/${path}`);
      const info = Deno.lstatSync(absolute);
      if (info.isDirectory) { for (const { name } of Deno.readDirSync(absolute)) visit(`${path}/${name}`); }
      else {found.set(
          path,
          info.isSymlink ? `-> ${Deno.readLinkSync(absolute)}` : Deno.readTextFileSync(absolute),
        );}
    };
    for (const folder of RESULTS.split(" ")) if (this.p.has(`${top}/${folder}`)) visit(folder);
    return found;
  }

  #copySources(folder) {
    return `rm -rf ${folder}; mkdir -p ${folder}/real; ln -s real ${folder}/linked; cp -R ${SOURCES} ${folder}`;
  }

  /** The expected result comes from running the commands in order, with no vr. */
  async #buildFromScratch() {
    const env = { ARGUMENT: this.#argument };
    const folder = "../scratch/project";
    await this.p.sh(`${this.#copySources(folder)}; cd ${folder}; ${this.model.commands.join(" && ")}`, {
      env,
    });
    return this.#results(folder);
  }

  async #build({ cwd = ".", flags = [] } = {}) {
    const expected = await this.#buildFromScratch();
    let stderr;
    await this.#keepingUserLines(async () => {
      ({ stderr } = succeeded(await this.p.vr([...flags, "all", this.#argument], { cwd })));
    });
    const isUsers = ([path, text]) =>
      cwd === "." && !expected.has(path) &&
      this.#userLines.get(path.replace(/^real/, "linked"))?.some((line) => text.includes(line));
    const actual = new Map([...this.#results(cwd)].filter((entry) => !isUsers(entry)));
    this.story.push(stderr.match(/warning: .*/g)?.join("\n") ?? "built");
    assert.deepEqual(actual, expected);
    return stderr;
  }

  async #runAlongside() {
    const { dice, p } = this;
    const some = () => dice.pick(this.model.builders);
    const calls = dice.pick([
      [["--clean"]],
      [["--clean", some()]],
      [["--reset"]],
      [[some(), this.#argument]],
      [["all", "0"], ["all", "1"]],
      [["--force", "all", "0"], ["--force", some(), "1"]],
    ]);
    this.story.push(calls.map((call) => `vr ${call.join(" ")}`).join(" & "));
    await this.#keepingUserLines(async () => {
      const results = await Promise.all(calls.map((call) => p.vr(call)));
      // A script may fail to read a dependency's output that the other process is writing, but vr itself may not fail.
      for (const result of results) if (calls.length === 1 || result.code !== 1) succeeded(result);
    });
  }

  async step() {
    const { dice, p } = this;
    do await this.#change(); while (dice.chance(0.4));
    if (dice.chance(0.25)) await this.#runAlongside();
    const messages = await this.#build({ flags: dice.chance(0.05) ? ["--force"] : [] });
    const extra = dice.below(10);
    if (extra === 0) {
      this.story.push("a second checkout");
      await p.sh(this.#copySources("../second"));
      await this.#build({ cwd: "../second" });
    } else if (extra === 1 && !messages.includes("`clean` had to keep")) {
      this.story.push("a second run");
      await this.#build();
      assert.deepEqual(lines(p.read("../ran")).filter((name) => this.model.settling.includes(name)), []);
    }
  }

  [Symbol.asyncDispose]() {
    return this.p[Symbol.asyncDispose]();
  }
}
