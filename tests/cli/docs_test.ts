// A code block that starts with a comment naming a file is that file. A `console` block is then run beside those
// files, and must print what it shows.

import { FileSet } from "../../src/base/file_set.ts";
import { dirname, resolve } from "../../src/base/path.ts";
import { EXPORT_FLAGS, FLAGS, SUBCOMMANDS } from "../../src/cli/flags.ts";
import { quoteAll } from "../../src/shell/quoting.ts";
import { VR_TEMPLATE_NAMES } from "../../src/plan/templates.ts";
import {
  assert,
  DENO,
  freePort,
  project,
  REPO,
  succeeded,
  SYSTEM_PATH,
  test,
  VR,
} from "../support/harness.ts";

const read = (glob) =>
  new FileSet(REPO, [glob]).list().map(({ path }) => [path, Deno.readTextFileSync(`${REPO}/${path}`)]);
const PAGES = [...read("README.md"), ...read("docs/*.md")];

for (const [name, text] of PAGES.filter(([, text]) => text.includes("```console"))) {
  test(`the examples of ${name} run`, ["bash", "git", "python3"], async () => {
    await using p = project({ "../bin/vr": `#!/bin/sh\nexec ${quoteAll(VR, "sh")} "$@"` });
    const env = { PATH: `${p.path("../bin")}:${SYSTEM_PATH}` };
    for (const [, language, body] of text.matchAll(/^```(\w+)\n(.*?)^```$/gms)) {
      const file = /^(?:#|\/\/) ([\w/]+\.\w+)\n/.exec(body)?.[1];
      if (file) p.write({ [file]: body });
      for (
        const [, command, shown] of language === "console"
          ? body.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)
          : []
      ) {
        assert.equal(await p.sh(`exec 2>&1; ${command}`, { env }), shown, command);
      }
    }
  });
}

test("links between the pages lead somewhere", () => {
  for (const [name, text] of PAGES) {
    for (const [, path, anchor] of text.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const target = path ? resolve(dirname(`${REPO}/${name}`), path) : `${REPO}/${name}`;
      Deno.statSync(target);
      if (anchor) {
        assert.match(
          Deno.readTextFileSync(target),
          new RegExp(`^#+ ${anchor.replaceAll("-", " ")}$`, "im"),
          `${name}: ${anchor}`,
        );
      }
    }
  }
});

test("the reference, with the pages that it links to, covers every key, flag, template and variable", () => {
  const reference = PAGES.find(([name]) => name === "docs/reference.md")[1];
  const linked = PAGES.filter(([name]) => reference.includes(`(${name.replace("docs/", "")}`)).map((
    [, text],
  ) => text);
  const assertIn = (texts, word) => {
    const spans = texts.flatMap((text) => text.replace(/^```.*?^```$/gms, "").match(/`[^`]+`/g));
    assert.ok(
      spans.some((span) => new RegExp(`(?<![\\w-])${word}(?![\\w-])`).test(span)),
      `${word} is not documented`,
    );
  };
  const { definitions } = JSON.parse(Deno.readTextFileSync(`${REPO}/schema/scripts.schema.json`));
  for (const [name, { properties = {} }] of Object.entries(definitions)) {
    for (const key of Object.keys(properties)) {
      assertIn(["Runner", "Service", "Readiness"].includes(name) ? linked : [reference], key);
    }
  }
  const flagsOf = (specs) => specs.flatMap(({ syntax }) => syntax.match(/(?<![\w<])--?[\w-]+/g));
  for (const flag of flagsOf(EXPORT_FLAGS)) assertIn(linked, flag);
  const variables = read("src/**/*.ts").flatMap(([, text]) =>
    text.match(/\bVR_(?!FACTS|EXPORT_)[A-Z_]+/g) ?? []
  );
  const words = [
    ...flagsOf(Object.values(FLAGS).flat()),
    ...Object.keys(SUBCOMMANDS),
    ...VR_TEMPLATE_NAMES.map((name) => `vr.${name}`),
    ...variables,
  ];
  for (const word of new Set(words)) assertIn([reference], word);
});

async function example(name) {
  const p = project();
  await p.sh(`cp -R "$FROM/." . && rm -rf .vr out */*/out */*/.vr`, {
    env: { FROM: `${REPO}/examples/${name}` },
  });
  return p;
}

test("examples/hello, as the README runs it", async () => {
  await using p = project();
  const [, words] = /npx --yes deno@\S+ (run -A cli.ts --file [^#]*?) +#/.exec(PAGES[0][1]);
  const options = { cwd: REPO, env: { VR_HOOKS: "false" } };
  assert.equal(succeeded(await p.exec([DENO, ...words.split(" ")], options)).stdout, "Hello, world!\n");
});

test("examples/web-app", async () => {
  await using p = await example("web-app");
  const env = { PORT: String(freePort()) };
  assert.match(await p.out("ci", { env }), /the home page greets \.\.\. ok/);
  assert.match((await p.vr("ci", { env })).stderr, /2 ran, 2 fresh/);
});

test("examples/monorepo", async () => {
  await using p = await example("monorepo");
  assert.equal(await p.out(), "MONOREPO!\n");
  assert.match((await p.vr("build")).stderr, /0 ran, 2 fresh/);
});

test("examples/task-file", async () => {
  await using p = await example("task-file");
  await p.sh(`sed -i "s|../../mod.ts|$REPO/mod.ts|" tasks.ts`, { env: { REPO } });
  const { stdout } = succeeded(await p.exec([DENO, "run", "-A", "tasks.ts", "report", "--unit", "rows"]));
  assert.equal(stdout, `${(await p.sh("wc -l < tasks.ts")).trim()} rows\n`);
});
