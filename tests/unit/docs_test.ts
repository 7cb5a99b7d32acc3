import { dirname, resolve } from "../../src/base/path.ts";
import { EXPORT_FLAGS, FLAGS, SUBCOMMANDS } from "../../src/cli/flags.ts";
import { BUILT_IN_TEMPLATE_NAMES } from "../../src/plan/tasks/templates.ts";
import { assert, REPO, test } from "../support/harness.ts";
import { PAGES, read } from "../support/pages.ts";

test("links between the pages lead somewhere", () => {
  for (const [name, text] of PAGES) {
    for (const [, path, anchor] of text.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const target = path ? resolve(dirname(`${REPO}/${name}`), path) : `${REPO}/${name}`;
      Deno.statSync(target);
      if (anchor) {
        assert.match(
          Deno.readTextFileSync(target),
          new RegExp(`^#+ ${anchor.replaceAll("-", "[ -]").replaceAll("s", "'?s")}\\??$`, "im"),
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
  for (const flag of flagsOf(Object.values(EXPORT_FLAGS))) assertIn(linked, flag);
  const variables = read("src/**/*.ts").flatMap(([, text]) =>
    text.match(/\bVR_(?!FACTS|EXPORT_)[A-Z_]+/g) ?? []
  );
  const words = [
    ...flagsOf(Object.values(FLAGS).flat()),
    ...Object.keys(SUBCOMMANDS),
    ...BUILT_IN_TEMPLATE_NAMES.map((name) => `vr.${name}`),
    ...variables,
  ];
  for (const word of new Set(words)) assertIn([reference], word);
});

test("the pages for contributors name only files and symbols that exist", () => {
  const code = read("{src/**/*.ts,tests/**/*.ts,scripts.yaml}").map(([, text]) => text).join("");
  for (const [name, text] of read("{CONTRIBUTING.md,docs/architecture.md}")) {
    for (const [, path] of text.matchAll(/`((?:src|tests|tools|docs)\/[\w./-]*)`/g)) {
      Deno.statSync(`${REPO}/${path}`);
    }
    // The examples add names with "banner" in them.
    const symbols = text.match(/(?<![\w.])#?\w*(?:[a-z][A-Z]|[A-Z]_[A-Z])\w*/g).filter((word) =>
      !/banner/i.test(word)
    );
    for (const symbol of symbols) assert.ok(code.includes(symbol), `${name} names ${symbol}`);
  }
});
