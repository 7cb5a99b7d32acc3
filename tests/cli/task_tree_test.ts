import { assert, lines, project, test } from "../support/harness.ts";

const recipe = (text, more = {}) => project({ "tasktree.yaml": text, ...more });
const bashTest = (name, body, needs = []) => test(`Task Tree: ${name}`, ["bash", ...needs], body);

bashTest("recipes are found under each name, after vr's own files", async () => {
  const names = ["tasktree.yaml", "tasktree.yml", "tt.yaml", "extra.tasks"];
  await using p = project(
    Object.fromEntries(names.map((name) => [name, `tasks: { who: { cmd: echo ${name} } }`])),
  );
  p.write({ "scripts.yaml": "scripts: { who: echo scripts.yaml }" });
  for (const name of ["scripts.yaml", ...names.slice(0, 3)]) {
    assert.equal(await p.out("who"), `${name}\n`);
    p.remove(name);
  }
  assert.equal(await p.out("--file extra.tasks who"), "extra.tasks\n");
});

bashTest("dependencies run in order, in bash, and a command is never rewritten", async () => {
  await using p = recipe(
    `
    tasks:
      slow: { private: true, cmd: "seq 200000 > /dev/null; echo \${BASH_VERSION:+bash}" }
      next:
        desc: The second
        working_dir: sub
        cmd: |
          #!/bin/false
          cat <<END
          \${PWD##*/}
          END
      own: { cmd: ./tool.js }
      all: { deps: [slow, next, own], cmd: echo all }`,
    { "sub/x": "", "tool.js": "#!/bin/sh\necho as written" },
  );
  assert.deepEqual(lines(await p.out("all")), ["bash", "sub", "as written", "all"]);
  assert.match(await p.refusal("own extra"), /no argument left/);
  assert.match(await p.out(), /tasktree.yaml:\n +next +The second/);
});

bashTest(
  "a task inherits its dependencies' outputs as inputs, and one with no inputs always runs",
  async () => {
    await using p = recipe(
      `
    tasks:
      build: { inputs: [], outputs: [out/app], cmd: "echo build; rm -rf out; mkdir out; cp source out/app" }
      fresh: { outputs: [new/file], cmd: mkdir new && touch new/file }
      test: { deps: [build], cmd: echo test }
      lint: { inputs: ["**/*.{c,h}", auto], cmd: echo lint }`,
      { source: "1", "src/a.c": "" },
    );
    assert.deepEqual([await p.out("-m test lint"), await p.out("-m test lint")], [
      "build\ntest\nlint\n",
      "build\n",
    ]);
    p.write({ source: "2", auto: "" });
    assert.equal(await p.out("-m test lint"), "build\ntest\nlint\n");
    await p.out("fresh");
  },
);

bashTest("arguments are typed, exported, and passed to dependencies", async () => {
  await using p = recipe(`
    tasks:
      deploy:
        args:
          - stage: { choices: [dev, prod] }
          - count: { min: 1, max: 3, default: 2 }
          - $port: { default: 0080 }
          - loud: { type: bool, default: false }
        cmd: echo {{ arg.stage }} {{arg.count}} $port {{ arg.loud }}
      both:
        deps: [{ deploy: [dev] }, { deploy: { stage: prod, loud: true } }, { deploy: [dev, 2] }]
        cmd: "true"`);
  assert.equal(await p.out("deploy prod port=http"), "prod 2 http false\n");
  assert.equal(await p.out("both"), "dev 2 0080 false\nprod 2 0080 true\n");
  assert.match(await p.refusal("deploy dev 4"), /must be 1 to 3/);
});

bashTest("variables, built-in variables and references to inputs and outputs", async () => {
  await using p = recipe(
    `
    variables:
      name: app
      who: { env: WHO }
      port: { env: NO_PORT, default: "80" }
      text: { read: text.txt }
      shell: { eval: "echo \${BASH_VERSION:+bash}" }
      joined: "{{ var.name }}-{{ env.WHO }}"
    tasks:
      make: { outputs: [{ bundle: "{{ var.name }}.js" }], cmd: "touch {{ self.outputs.0 }}" }
      use:
        deps: [make]
        inputs: [{ notes: text.txt }]
        cmd: echo {{ dep.make.outputs.bundle }} {{ self.inputs.notes }} {{ var.who }} {{ var.port }} {{ var.text }} {{ var.shell }} {{ var.joined }}
      facts:
        working_dir: "{{ env.WHO }}"
        cmd: echo {{ tt.project_root }} {{ tt.recipe_dir }} {{ tt.task_name }} {{ tt.working_dir }} {{ tt.user_home }} {{ tt.user_name }} {{ tt.timestamp }} {{ tt.timestamp_unix }}`,
    { "text.txt": "read\n", "me/x": "" },
  );
  const env = { WHO: "me", USER: "someone" };
  assert.equal(await p.out("use", { env }), "app.js text.txt me 80 read bash app-me\n");
  assert.match(
    await p.out("facts", { env }),
    new RegExp(`^${p.dir} ${p.dir} facts ${p.dir}/me ${p.env.HOME} someone \\d{4}-\\S+Z \\d{10}\n`),
  );
});

bashTest(
  "imports are named with a dot, run from the project's root, and take the import's runner unless pinned",
  async () => {
    const imported = `
    imports: [{ file: inner/tasks.yml, as: inner }]
    runners: { native: { shell: { cmd: [/bin/bash, -c], preamble: BY=native } } }
    tasks:
      compile: { deps: [inner.compile], inputs: [a], cmd: "echo $BY $PWD {{ tt.recipe_dir }}" }
      pinned: { run_in: native, pin_runner: true, cmd: echo $BY }`;
    await using p = recipe(
      `
    imports: [{ file: build/tasks.yml, as: build, run_in: outer }]
    runners: { outer: { shell: { cmd: sh, preamble: BY=outer } } }
    tasks: { ci: { deps: [build.compile, build.pinned], cmd: tt build.pinned } }`,
      {
        "build/tasks.yml": imported,
        "build/inner/tasks.yml": "tasks: { compile: { inputs: [a], cmd: echo inner } }",
      },
    );
    assert.deepEqual(lines(await p.out("ci")), [
      "inner",
      `outer ${p.dir} ${p.dir}/build`,
      "native",
      "native",
    ]);
    assert.equal(await p.out("build.compile"), "");
  },
);

bashTest("runners, the older environments, and configuration files in their order", async () => {
  const shell = (name) => `runners: { default: { shell: { cmd: bash, preamble: BY=${name} } } }`;
  const tasks =
    "\ntasks: { who: { cmd: 'echo ${BY:-bash}' }, py: { run_in: py, cmd: print(6 * 7) }, old: { env: old, cmd: echo $- } }";
  await using p = recipe(tasks);
  const env = { XDG_CONFIG_DIRS: p.path("../etc") };
  assert.equal(await p.out("who", { env }), "bash\n");
  const places = {
    machine: "../etc/tasktree/config.yml",
    user: "../home/.config/tasktree/config.yml",
    project: ".tasktree-config.yml",
  };
  for (const [name, path] of Object.entries(places)) {
    p.write({ [path]: shell(name) });
    assert.equal(await p.out("who", { env }), `${name}\n`);
  }
  p.write({ ".tasktree-config.yml": "runners: [" });
  assert.equal(await p.out("who", { env }), "user\n");
  p.write({
    "tasktree.yaml":
      `runners: { default: strict, strict: { shell: { cmd: bash, preamble: BY=recipe } }, py: { shell: { cmd: [python3] } } }${tasks}`,
  });
  assert.deepEqual([await p.out("who"), await p.out("py")], ["recipe\n", "42\n"]);
  p.write({
    "tasktree.yaml": `environments: { old: { shell: bash, args: [-e, -c], preamble: set -u } }${tasks}`,
  });
  assert.match(await p.out("old"), /e.*u/);
}, ["python3"]);

bashTest("task_output, nested calls and recursion", async () => {
  await using p = recipe(`
    tasks:
      quiet: { task_output: NONE, cmd: echo hidden }
      errors: { task_output: on-err, cmd: echo held >&2; exit 1 }
      child: { inputs: [a], cmd: echo child }
      parent: { cmd: tt child; tt child; tt quiet; tt --force child; tt --clean }
      self: { cmd: tt self }`);
  const { code, stdout, stderr } = await p.vr("parent");
  assert.deepEqual([code, stdout], [2, "child\nchild\n"]);
  assert.match(stderr, /does not take --clean/);
  assert.match((await p.vr("errors")).stderr, /^held\n/);
  assert.match(await p.refusal("self"), /self -> self/);
});

bashTest("what vr cannot carry over is refused where it stands", async (context) => {
  await using p = recipe(`
    runners:
      default: missing
      py: { shell: { cmd: python3 } }
      box: { dockerfile: Dockerfile, extra_args: [--gpus] }
    tasks:
      a.b: { cmd: "true" }
      c: { cmd: "echo {{ tt.project_rot }}", runin: py }`);
  const report = await p.refusal("--check");
  const expected = [
    /2:12: .*names no runner/,
    /3:23: .*not one of Task Tree's shells/,
    /4:34: .*"extra_args"/,
    /6:3: .*cannot hold/,
    /"project_root"/,
    /7:42: .*"runin"[^]*"run_in"/,
  ];
  for (const each of expected) {
    await context.step(each.source, () => {
      assert.match(report, each);
    });
  }
});

test("variables are expanded in choices, descriptions and preambles", async () => {
  await using p = project({
    "tasktree.yaml": `
      variables: { d: dev, both: "{{ var.d }}-eu", late: { eval: echo prod } }
      runners:
        default: own
        own: { shell: { cmd: bash, preamble: "X={{ var.d }}" } }
      tasks:
        a:
          desc: "Deploys to {{ var.d }}"
          args: [{ to: { choices: ["{{ var.d }}", "{{ var.both }}", "{{ var.late }}"], default: "{{ var.d }}" } }]
          cmd: echo $X {{ arg.to }}`,
  });
  assert.equal(
    await p.out("a") + await p.out("a dev-eu") + await p.out("a prod"),
    "dev dev\ndev dev-eu\ndev prod\n",
  );
  assert.match(await p.out("--list"), /Deploys to dev/);
});

test("a runner with a key that vr lacks fails only its own tasks", async (context) => {
  for (const key of ["env_vars: { A: b }", "extra_args: [--init]", "args: [--init]"]) {
    await context.step(key, async () => {
      await using p = project({
        "tasktree.yaml": `
          runners: { box: { dockerfile: Dockerfile, ${key} } }
          tasks: { a: { cmd: echo ran }, b: { run_in: box, cmd: echo ran } }`,
      });
      assert.deepEqual(await p.vr("a"), { code: 0, stdout: "ran\n", stderr: "" });
      assert.match(await p.refusal("b"), new RegExp(key.split(":")[0]));
    });
  }
});

test("the `args` of a Dockerfile runner are its build arguments", async () => {
  await using p = project({
    "tasktree.yaml": `
      runners: { box: { dockerfile: Dockerfile, args: { V: "{{ var.missing }}" } } }
      tasks: { b: { run_in: box, cmd: echo ran } }`,
  });
  assert.match(await p.refusal("--dry-run b"), /^[^\n]*unknown template \{\{ var.missing \}\}/);
});
