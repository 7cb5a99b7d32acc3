import { assert, lines, project, test } from "../support/harness.ts";
import { PRINT } from "../support/printing.ts";

test("every outside source is literal, the author's text is pasted, and nothing is expanded twice", async () => {
  const tricky = "$(touch pwned) {{ var.flags }} *";
  await using p = project({
    ...PRINT,
    "file.txt": `${tricky}\n`,
    "scripts.yaml": `
      variables:
        flags: -a -b
        file: { read: file.txt }
        out: { eval: cat file.txt }
        env: { env: TRICKY }
        fallback: { env: UNSET, default: c d }
        joined: "{{ var.flags }} {{ var.file }}"
      scripts:
        a:
          env: { COPY: "{{ env.TRICKY }}" }
          cmd: ./print {{ var.file }} {{var.out}} {{ var.env }} {{ env.COPY }} "$COPY" {{ var.joined }} {{ var.fallback }}
        braces: echo '{{.Names}} \${{ env.HOME }} {{ github.sha }}'`,
  });
  const words = (await p.out("a", { env: { TRICKY: tricky } })).split("\0").slice(0, -1);
  assert.deepEqual(words, [...Array(5).fill(tricky), "-a", "-b", tricky, "c", "d"]);
  assert.equal(await p.out("braces"), "{{.Names}} ${{ env.HOME }} {{ github.sha }}\n");
  assert.match(await p.refusal("a"), /the environment variable TRICKY is not set/);
});

test("heredocs work, and places with no safe quoting are refused", async (context) => {
  const script = (cmd) => ({ args: ["v"], cmd });
  await using p = project({
    "scripts.json": {
      scripts: {
        open: script("cat <<END\n<$HOME{{ arg.v }}>\n{{ arg.v }}\nEND"),
        quoted: script("cat <<'END'\n{{ arg.v }}\nEND"),
        comment: script("echo ok # {{ arg.v }}"),
        branch: script('echo "$(case x in x) printf %s {{ arg.v }};; esac)"'),
        backticks: script("echo `echo {{ arg.v }}`"),
        fallback: script("echo ${X:-{{ arg.v }}}"),
        sum: script("echo $(( {{ arg.v }} + 1 ))"),
        subscript: script("a[{{ arg.v }}]=1"),
        escaped: script("echo \\{{ arg.v }}"),
      },
    },
  });
  const value = "a \"'\\ $(touch pwned)\n`touch pwned`;\\";
  assert.equal(await p.out(["open", value]), `<${p.env.HOME}${value}>\n${value}\n`);
  for (const name of ["quoted", "branch"]) {
    await context.step(`${name} keeps the value`, async () => {
      assert.equal(await p.out([name, value]), `${value}\n`);
    });
  }
  assert.equal(await p.out(["comment", value]), "ok\n");
  for (const name of ["open", "quoted"]) {
    await context.step(`${name} refuses its end mark`, async () => {
      assert.match(await p.refusal([name, "x\nEND\ntouch pwned"]), /heredoc, which it would end/);
    });
  }
  for (const name of ["backticks", "fallback", "sum", "subscript", "escaped"]) {
    await context.step(`${name} is refused`, async () => {
      assert.match(await p.refusal([name, value]), /cannot be kept literal[^]*\$name/);
    });
  }
  assert.deepEqual([await p.out("sum 41"), await p.out("backticks plain")], ["42\n", "plain\n"]);
  assert.ok(!p.has("pwned"));
});

test("a variable is evaluated at most once, and only if the run uses it", async (context) => {
  await using p = project(`
    variables:
      used: { eval: echo x >> count; echo 1 }
      unused: { eval: touch unused }
      broken: { eval: exit 3 }
    env: { V: "{{ var.used }}" }
    scripts:
      a: echo {{ var.used }}
      b: { deps: [a], cmd: "echo {{ var.used }} $V" }
      c: echo {{ var.broken }}`);
  for (const look of ["--list", "--check", "--tree b", "--show b"]) {
    await context.step(look, async () => {
      await p.out(look);
    });
  }
  assert.ok(!p.has("count"));
  assert.equal(await p.out("b"), "1\n1 1\n");
  assert.deepEqual([p.read("count"), p.has("unused")], ["x\n", false]);
  assert.match(
    await p.refusal("c"),
    /4:\d+: error: the command for \{\{ var.broken \}\} failed with exit code 3/,
  );
});

test("templates work in paths, env, defaults and dependency arguments", async () => {
  await using p = project({
    "web/.env.prod": "FROM=file",
    "scripts.yaml": `
      variables: { mode: prod }
      scripts:
        build:
          args: [target, { name: { default: "{{ arg.target }}-{{ var.mode }}" } }]
          cwd: "{{ arg.target }}"
          envFile: "{{ arg.target }}/.env.{{ var.mode }}"
          env: { PATH: "/extra:{{ env.PATH }}" }
          inputs: [src/*.ts]
          outputs: [{ bundle: "dist/{{ arg.name }}.js" }]
          cmd: echo "{{ self.inputs.0 }}" {{ self.outputs.bundle }} $FROM {{ vr.script }} {{ vr.cwd }}; echo $PATH | grep -o /extra:/usr
        ship:
          args: [what]
          deps: [{ build: ["{{ arg.what }}"] }]
          cmd: echo {{ dep.build.outputs.bundle }}
        facts: echo {{ vr.os }} {{ vr.arch }} {{ vr.home }} {{ vr.user }} {{ vr.timestamp }} {{ vr.timestampUnix }}
        scoped: { args: [dir], cmd: a.ts, allow: { write: "{{ arg.dir }}" } }`,
  });
  assert.deepEqual(lines(await p.out("ship web")), [
    `src/*.ts dist/web-prod.js file build ${p.dir}/web`,
    "/extra:/usr",
    "web/dist/web-prod.js",
  ]);
  const [os, arch, home, user, iso, unix] = (await p.out("facts")).trim().split(" ");
  assert.deepEqual([os, arch, home, `${user}\n`], [
    Deno.build.os,
    Deno.build.arch,
    p.env.HOME,
    await p.sh("id -un"),
  ]);
  assert.equal(Date.parse(iso), unix * 1000);
  assert.deepEqual(await p.commands(["scoped", "$x y"]), ['deno run --allow-write="\\$x y" a.ts']);
  assert.match(await p.refusal("scoped a,/"), /a value with a comma/);
});
