// Tables for the two pure functions of ownership.

import { planRestore } from "../../src/cache/restore_plan.ts";
import { findUnwrittenOutput, updateHistory } from "../../src/outputs/ownership.ts";
import { FOLDER_STATE } from "../../src/files/snapshot.ts";
import { assert, test } from "../support/harness.ts";

const state = (digest, { mtime = 1, ctime = mtime } = {}) => ({
  kind: "file",
  digest,
  isExecutable: false,
  signature: `${mtime}:0:${ctime}:0:1:0:1:0`,
});
const CREATED = { content: "old", created: true };
const TAKEN_OVER = { content: "old", created: false };
const users = (more) => ({ owner: "user", ...more });
const own = (generated, more) => ({ owner: "this task", generated, ...more });
const others = (generated, more) => ({ owner: "another task", generated, ...more });
const INPUT = { isInput: true, isRead: true };

/** Each file holds "old". */
function outputs(files) {
  const described = Object.entries(files).filter(([, file]) => file).map(([path, file]) => [
    path,
    { state: state("old"), realName: `/${path}`, isInput: false, isRead: false, ...file },
  ]);
  return {
    files: new Map(described),
    snapshot: new Map(described.map(([path, { state }]) => [path, state])),
  };
}

const historyOf = (entry) => new Map(entry ? [["/f", entry]] : []);
const withoutGaps = (value) => value && JSON.parse(JSON.stringify(value));

const WRITTEN = { state: state("new", { mtime: 2 }) };
const UNTOUCHED = { state: state("old") };
const NEW = { content: "new", created: true };

for (
  const [
    name,
    { before, beside, after, entry = before?.owner === "this task" ? before.generated : undefined },
    expected,
  ] of [
    ["a new file is created", { after: WRITTEN }, NEW],
    ["a new file is created even if git sees it", { after: { ...WRITTEN, isVisibleToGit: true } }, NEW],
    ["a new folder is created", { after: { state: FOLDER_STATE } }, { content: "folder", created: true }],
    ["a rewritten output stays created", { before: own(CREATED), after: WRITTEN }, NEW],
    ["an untouched output stays generated", { before: own(CREATED), after: UNTOUCHED }, CREATED],
    ["a file that is gone is forgotten", { before: own(CREATED) }, undefined],
    ["an untouched file stays the user's", { before: users(), after: UNTOUCHED }, undefined],
    [
      "chmod takes no file over",
      { before: users(), after: { state: state("old", { ctime: 2 }) } },
      undefined,
    ],
    ["an overwritten file is taken over", { before: users(), after: WRITTEN }, { ...NEW, created: false }],
    ["a file that was taken over never counts as created", { before: own(TAKEN_OVER), after: WRITTEN }, {
      ...NEW,
      created: false,
    }],
    ["an input stays the user's", { before: users(INPUT), after: WRITTEN }, undefined],
    [
      "a file beside an input stays the user's",
      { before: users(), beside: users(INPUT), after: WRITTEN },
      undefined,
    ],
    ["a file that git sees stays the user's", {
      before: users(),
      after: { ...WRITTEN, isVisibleToGit: true },
    }, undefined],
    ["an edited output is generated again with its former content", {
      before: users(),
      entry: NEW,
      after: WRITTEN,
    }, NEW],
    ["an edited output is taken over with other content", {
      before: users(),
      entry: { ...NEW, content: "older" },
      after: WRITTEN,
    }, { ...NEW, created: false }],
    ["a dependency's output is edited", { before: others(CREATED, { isRead: true }), after: WRITTEN }, {
      ...NEW,
      edited: true,
    }],
    [
      "an untouched file of another task is not listed",
      { before: others(CREATED), after: UNTOUCHED },
      undefined,
    ],
    ["a renamed script gets its files back", {
      before: { owner: "removed script", generated: CREATED, ...INPUT },
      after: WRITTEN,
    }, NEW],
    ["a promised copy stays promised", { before: own({ ...CREATED, needsCopy: true }), after: WRITTEN }, {
      ...NEW,
      needsCopy: true,
    }],
  ]
) {
  test(`history: ${name}`, () => {
    const now = new Map(after ? [["f", { realName: "/f", ...after }]] : []);
    const history = updateHistory(outputs({ f: before, g: beside }), now, historyOf(entry));
    assert.deepEqual(withoutGaps(history.get("/f")), expected);
  });
}

for (
  const [name, before, after, isCached] of [
    ["began with nothing", undefined, WRITTEN, true],
    ["wrote its output again", own(CREATED), { state: state("old", { mtime: 2 }) }, true],
    ["deleted its output", own(CREATED), undefined, true],
    ["left a file of the user's alone", users(), UNTOUCHED, true],
    ["left a file of another task alone", others(CREATED), UNTOUCHED, true],
    ["left its output alone", own(CREATED), UNTOUCHED, false],
    ["left an output alone that it once took over", own(TAKEN_OVER), UNTOUCHED, false],
  ]
) {
  test(`a run that ${name} is ${isCached ? "" : "not "}cached`, () => {
    const now = new Map(after ? [["f", after.state]] : []);
    assert.equal(findUnwrittenOutput(outputs({ f: before }), now), isCached ? undefined : "f");
  });
}

for (
  const [name, { present, member, expected, wasThere }, action] of [
    ["a missing file", { member: "new" }, "nothing"],
    ["a created file that the entry has", { present: own(CREATED), member: "new" }, "nothing"],
    ["a file that was taken over", { present: own(TAKEN_OVER), member: "new" }, "move"],
    ["a created input", { present: own(CREATED, INPUT), member: "new" }, "move"],
    ["a file with a promised copy", { present: own({ ...CREATED, needsCopy: true }), member: "new" }, "move"],
    ["a file of the user's with other content", { present: users(), member: "new" }, "miss"],
    ["a file of the user's with the entry's content", { present: users(), member: "old" }, "nothing"],
    [
      "a source that the cached run started from",
      { present: users(INPUT), member: "new", expected: "old" },
      "nothing",
    ],
    ["an obsolete output", { present: own(CREATED) }, "delete"],
    ["an obsolete output that was taken over", { present: own(TAKEN_OVER) }, "move"],
    ["an obsolete output that is an input", { present: own(CREATED, INPUT) }, "move"],
    ["an output of a removed script", { present: { owner: "removed script", generated: CREATED } }, "delete"],
    [
      "a dependency's output that the cached run deleted",
      { present: others(CREATED, { isRead: true }) },
      "delete",
    ],
    ["a file of the user's that the entry does not know", { present: users() }, "miss"],
    ["a file of the user's that the entry expects", { present: users(), expected: "old" }, "nothing"],
    ["an expected file with other content", { present: users(), expected: "other" }, "miss"],
    ["an expected file that is missing", { expected: "old" }, "miss"],
    ["a new file of another task", { present: others(CREATED) }, "miss"],
    [
      "a file of another task that the last run left there",
      { present: others(CREATED), wasThere: true },
      "nothing",
    ],
  ]
) {
  test(`restore: ${name} gives ${action}`, () => {
    const before = outputs({ f: present });
    const removal = planRestore(
      { members: new Map(member ? [["f", member]] : []), expected: expected ? [["f", expected]] : [] },
      before,
      {
        generated: historyOf(present?.owner === "this task" && present.generated),
        lastOutputs: wasThere ? before.snapshot : undefined,
      },
    );
    const filesFor = (kind) => action === kind ? ["/f"] : [];
    assert.deepEqual(
      removal,
      action === "miss" ? undefined : { delete: filesFor("delete"), move: filesFor("move") },
    );
  });
}
