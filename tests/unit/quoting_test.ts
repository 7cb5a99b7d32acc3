import { invokeShell } from "../../src/launch/shell_invocation.ts";
import { escapeDouble, quote } from "../../src/shell/quoting.ts";
import { shellOf } from "../../src/shell/shell.ts";
import { assert, test } from "../support/harness.ts";

test("PowerShell quoting", async (context) => {
  const cases = {
    plain: "plain",
    "--flag": "--flag",
    "": "''",
    "a b": "'a b'",
    "it's": "'it''s'",
    "it\u2019s": "'it\u2019\u2019s'",
    "$env:X`n": "'$env:X`n'",
    "a,b": "'a,b'",
    "@x": "'@x'",
    "-a.b": "'-a.b'",
    "--": "'--'",
    "1.10": "'1.10'",
  };
  for (const [word, quoted] of Object.entries(cases)) {
    await context.step(JSON.stringify(word), () => {
      assert.equal(quote(word, "powershell"), quoted);
    });
  }
  assert.equal(escapeDouble('$a "b" `', "powershell"), '`$a `"b`" ``');
  const { args } = invokeShell(shellOf("C:\\Tools\\PWSH.exe"), "echo $1", ["name", "a b"]);
  assert.deepEqual(args.slice(0, 2), ["-NoProfile", "-Command"]);
  assert.match(args[2], /^& \{ \$1 = \$args\[0\]; echo \$1\n.*LASTEXITCODE.* \} 'a b'$/);
});

test("cmd quoting", async (context) => {
  const cases = {
    plain: "plain",
    "": '""',
    "a b": '"a b"',
    "a=b": '"a=b"',
    "a&b|c": '"a&b|c"',
    "%PATH%!": '"%%cd:~,%PATH%%cd:~,%!"',
    'say "hi"': '"say ""hi"""',
    'a\\"b': '"a\\\\""b"',
    "C:\\a dir\\": '"C:\\a dir\\\\"',
  };
  for (const [word, quoted] of Object.entries(cases)) {
    await context.step(JSON.stringify(word), () => {
      assert.equal(quote(word, "cmd"), quoted);
    });
  }
  assert.throws(() => quote("a\nb", "cmd"), /line break/);
  assert.deepEqual(invokeShell(shellOf("C:\\Windows\\cmd.exe"), "dir", ["name"]).args, [
    "/d",
    "/e:on",
    "/v:off",
    "/s",
    "/c",
    '"dir"',
  ]);
});
