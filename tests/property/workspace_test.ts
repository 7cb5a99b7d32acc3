// Makes random package graphs and edits. A model says what each member's result is, and vr must never miss a change.

import { assert, random, SEED } from "../support/harness.ts";
import { gitTest } from "../support/repositories.ts";
import { memberFiles, TOOLS, workspace } from "../support/workspaces.ts";

const ROUNDS = 6;
const EDITS = 7;

/** Prints the sources of this member, and then the build or the sources of each member that they lead to. */
const READ = String.raw`
  own=$(basename "$PWD"); seen=$own; todo=$own
  while [ -n "$todo" ]; do
    set -- $todo; member=$1; shift; todo=$*
    for used in $(cat ../$member/src/* | sed -n 's|^import "@w/\(.*\)";|\1|p'); do
      case " $seen " in *" $used "*) ;; *) seen="$seen $used" todo="$todo $used" ;; esac
    done
  done
  cat src/*
  for member in $(printf '%s\n' $seen | sort); do
    if [ $member = $own ]; then continue; fi
    if [ -d ../$member/dist ]; then cat ../$member/dist/*; else cat ../$member/src/*; fi
  done`;

class Model {
  constructor(tool, chance) {
    this.tool = tool;
    this.chance = chance;
    this.hasCycles = chance.chance(0.4);
    this.names = Array.from({ length: 4 + chance.below(4) }, (_, i) => `m${(i * 3) % 7}`);
    // A member of a cycle cannot be built before all of its users, so only a graph without cycles has builds.
    this.members = Object.fromEntries(
      this.names.map((name) => [name, {
        uses: this.mayUse(name).filter(() => chance.chance(0.3)),
        files: {},
        isBuilt: !this.hasCycles && chance.chance(0.5),
      }]),
    );
  }

  mayUse(name) {
    return this.hasCycles
      ? this.names.filter((each) => each !== name)
      : this.names.slice(0, this.names.indexOf(name));
  }

  definitionOf(name) {
    const { uses, isBuilt } = this.members[name];
    const build = isBuilt ? { build: "sh ../../build.sh" } : {};
    const exports = isBuilt ? "./dist/all.js" : "./src/mod.ts";
    return { uses, exports, scripts: { ...build, test: "sh ../../read.sh > result" } };
  }

  sourcesOf(name) {
    const { files } = this.members[name];
    const main = memberFiles(this.tool, name, this.definitionOf(name))[`packages/${name}/src/mod.ts`];
    return Object.entries({ ...files, "mod.ts": main }).sort().map(([, text]) => text).join("");
  }

  reachedFrom(name) {
    const reached = new Set([name]);
    for (const each of reached) for (const used of this.members[each].uses) reached.add(used);
    return reached;
  }

  resultOf(name) {
    const others = [...this.reachedFrom(name)].slice(1).sort().map((each) =>
      this.members[each].isBuilt ? this.sourcesOf(each).replace(/^\/\/.*\n/gm, "") : this.sourcesOf(each)
    );
    return this.sourcesOf(name) + others.join("");
  }

  /** Returns the member that it has edited. */
  edit(p) {
    const { pick, below, chance } = this.chance;
    const name = pick(this.names);
    const member = this.members[name];
    const file = pick(["a.ts", "b.ts"]);
    const used = pick(this.mayUse(name));
    if (used && chance(0.35)) {
      member.uses = [...new Set(member.uses).symmetricDifference(new Set([used]))];
      p.write(memberFiles(this.tool, name, this.definitionOf(name)));
    } else if (member.files[file] && chance(0.4)) {
      delete member.files[file];
      p.remove(`packages/${name}/src/${file}`);
    } else {
      member.files[file] = `${pick(["// ", ""])}value(${below(3)});\n`;
      p.write({ [`packages/${name}/src/${file}`]: member.files[file] });
    }
    return name;
  }
}

for (let round = 0; round < ROUNDS; round++) {
  const tool = TOOLS[round % TOOLS.length];
  gitTest(`no change is missed in a random ${tool} workspace (seed ${SEED + round})`, async () => {
    const chance = random(SEED + 7919 * round);
    const model = new Model(tool, chance);
    const untracked = model.names.filter(() => chance.chance(0.2));
    const tracked = { inputs: ["src"], outputs: ["result"], cache: true };
    await using p = await workspace(
      tool,
      Object.fromEntries(model.names.map((name) => [name, model.definitionOf(name)])),
      {
        ".gitignore": "dist\nresult\n",
        "read.sh": READ,
        "build.sh": "mkdir -p dist && cat src/* | sed '/^\\/\\//d' > dist/all.js",
        "scripts.json": {
          workspace: {
            scripts: {
              build: { deps: ["^build"], inputs: ["src"], outputs: ["dist"], cache: true },
              test: { deps: ["^build"] },
              ...Object.fromEntries(
                model.names.filter((name) => !untracked.includes(name)).map((
                  name,
                ) => [`${name}:test`, tracked]),
              ),
            },
          },
        },
      },
    );
    const results = () => Object.fromEntries(model.names.map((name) => [name, model.resultOf(name)]));
    let base = results();
    const edited = new Set();
    for (let step = 0; step <= EDITS; step++) {
      const affected = (await p.planned("--affected test")).split(" ");
      for (const name of model.names) {
        const isAffected = affected.includes(`${name}:test`);
        if (model.resultOf(name) !== base[name]) assert.ok(isAffected, `step ${step}: ${name} was left out`);
        if (model.reachedFrom(name).isDisjointFrom(edited)) {
          assert.ok(!isAffected, `step ${step}: ${name} was added`);
        }
      }
      const chosen = chance.chance(0.7) ? model.names : [chance.pick(model.names)];
      await p.out([...chosen.flatMap((name) => ["--filter", name]), "test"], {
        cwd: `packages/${chance.pick(model.names)}`,
      });
      for (const name of chosen) {
        assert.equal(p.read(`packages/${name}/result`), model.resultOf(name), `step ${step}: ${name}`);
      }
      if (chance.chance(0.4)) {
        await p.sh("git add . && git commit -qm step --allow-empty");
        base = results();
        edited.clear();
      }
      edited.add(model.edit(p));
    }
  }, ["node", "slow"]);
}
