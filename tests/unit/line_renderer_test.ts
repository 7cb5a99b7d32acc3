import { LineRenderer } from "../../src/terminal/line_renderer.ts";
import { assert, test } from "../support/harness.ts";

const CASES = {
  "plain lines": ["a\n\né\nrest", ["a", "", "é", "rest"]],
  "Windows line endings": ["a\r\nb\r\n", ["a", "b"]],
  "a rewritten line": ["1%\r50%\rdone\n", ["done"]],
  "a line that is erased": ["spin\x1b[2K\x1b[1Gresult\nspin\r\x1b[K", ["result"]],
  "backspaces": ["wait |\b/\b-\bok\n", ["wait ok"]],
  "a colour over two lines": ["\x1b[31ma\nb\x1b[0m\nc\n", [
    "\x1b[31ma\x1b[0m",
    "\x1b[31mb\x1b[0m",
    "c",
  ]],
  "a clear, a title and a reset": ["a\n\x1b[H\x1b[2J\x1b[3J\x1b]0;title\x07\x1bc\x1b(Bb\n", ["a", "b"]],
  "a link": ["\x1b]8;;http://a\x1b\\a\x1b]8;;\x1b\\\n", ["\x1b]8;;http://a\x1b\\a\x1b]8;;\x1b\\"]],
  "frames that are drawn again": ["a 1\nb 1\n\x1b[2Aa 2\nb 2\n\x1b[2Aa 3\nb 3\n", [
    "a 1",
    "b 1",
    "a 3",
    "b 3",
  ]],
  "lines that are logged above a frame": [
    "frame 1\n\x1b[A\x1b[Jlog 1\nframe 2\n\x1b[A\x1b[Jlog 2\nframe 3\n\x1b[A\x1b[J",
    ["frame 1", "log 1", "log 2"],
  ],
};

for (const [name, [text, expected]] of Object.entries(CASES)) {
  test(`the renderer gives the same lines wherever the output is cut: ${name}`, () => {
    const bytes = new TextEncoder().encode(text);
    for (let cut = 0; cut <= bytes.length; cut++) {
      const renderer = new LineRenderer();
      const lines = [bytes.subarray(0, cut), bytes.subarray(cut)].flatMap((part) => renderer.write(part));
      assert.deepEqual([...lines, ...renderer.flush()], expected, `cut at ${cut}`);
    }
  });
}
