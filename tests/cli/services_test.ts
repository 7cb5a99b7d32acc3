import { assert, freePort, isAlive, lines, project, succeeded, test, VR } from "../support/harness.ts";
import { SERVER } from "../support/servers.ts";

const fetchFrom = (port) =>
  `deno eval 'console.log("got", await (await fetch("http://127.0.0.1:${port}")).text())'`;

function withServer(ready, scripts = {}) {
  const port = freePort();
  const server = {
    cmd: "server.ts",
    allow: ["all"],
    env: { PORT: port },
    service: ready(port),
    defer: "echo server cleaned",
  };
  return project({
    "server.ts": SERVER,
    "text.txt": "hello",
    "scripts.json": { scripts: { server, client: { deps: ["server"], cmd: fetchFrom(port) }, ...scripts } },
  });
}

const byPort = (port) => ({ ready: { port } });
const READINESS = {
  port: byPort,
  url: (port) => ({ ready: { url: `http://127.0.0.1:${port}/health` } }),
  line: () => ({ ready: { line: "serving on \\d+" } }),
};

for (const [kind, ready] of Object.entries(READINESS)) {
  test(`a dependent starts once the service is ready by ${kind}, which then stops and holds no slot`, async () => {
    await using p = withServer(ready, {
      last: { deps: ["client"], cmd: "while kill -0 $(cat pid) 2>/dev/null; do :; done; echo last" },
    });
    const { stdout } = succeeded(await p.vr("-j 1 last"));
    assert.match(stdout, /\[server\] serving on \d+[^]*got hello\n[^]*last\n/);
    assert.match(stdout, /server cleaned/);
  });
}

test("a readiness timeout shows the service's last output", async () => {
  await using p = project(`
    scripts:
      slow:
        output: none
        service: { ready: { line: never }, timeout: 1h }
        cmd: echo $$ > pid; seq 100; echo > ../timeout; exec sleep 1000
      user: { deps: [slow], cmd: echo no }`);
  await p.holdTimeouts();
  const { code, stdout, stderr } = await p.vr("user");
  assert.deepEqual([code, stdout, isAlive(p.read("pid"))], [124, "", false]);
  assert.match(
    stderr,
    /slow was not ready after 3600s, waiting for the line "never"\n +its last output:\n +\| 86\n[^]*\| 100\nvr: not run: user/,
  );
});

test("a service that ends before it is ready, or whose port is taken, fails", async () => {
  await using listener = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, () => new Response());
  await using p = project(`
    scripts:
      early: { service: { ready: { line: "[ready]" } }, cmd: echo dry; exit 3 }
      answered: { service: { ready: { url: "http://127.0.0.1:${listener.addr.port}" } }, cmd: sleep 1000 }
      taken: { service: { ready: { port: ${listener.addr.port} } }, cmd: sleep 1000 }
      wrong: { service: { ready: { port: http } }, cmd: sleep 1000 }`);
  const early = await p.vr("early");
  assert.deepEqual([early.code, lines(early.stderr)[0]], [
    3,
    "vr: early failed with exit code 3 before it was ready",
  ]);
  assert.match((await p.vr("taken")).stderr, /port \d+ is already in use/);
  assert.match((await p.vr("answered")).stderr, /already answers/);
  assert.match(await p.refusal("--check"), /5:\d+: error: "http" is not a port/);
});

test("a crash fails the service's dependents, also with --keep-going", async (context) => {
  await using p = withServer(byPort, {
    user: { deps: ["server"], cmd: "echo $$ > user; kill -KILL $(cat pid); exec sleep 1000" },
    later: { deps: ["user", "server"], cmd: "echo no" },
  });
  for (const flags of ["later", "-k later"]) {
    await context.step(flags, async () => {
      const { code, stderr } = await p.vr(flags);
      assert.deepEqual([code, isAlive(p.read("user"))], [137, false]);
      assert.match(
        stderr,
        /server failed with exit code 137 while it was needed\n(?: .*\n)+vr: user failed, since the service server ended\nvr: not run: later/,
      );
    });
  }
});

test("a service asked for by name stays up with those that it needs, and Ctrl-C leaves nothing behind", [
  "script",
], async (context) => {
  await using p = withServer(byPort, {
    worker: {
      deps: ["server"],
      service: { ready: { line: "working" } },
      cmd: "sleep 1000 & echo $! > worker; echo working; wait",
    },
    dev: { deps: ["worker", "client"] },
  });
  for (const name of ["worker", "dev"]) {
    await context.step(name, async () => {
      const running = p.terminal(name, { env: { CI: "1" } });
      await running.untilAll("worker is ready", ...name === "dev" ? ["client ran"] : []);
      assert.match(await p.out("--only client"), /got hello/);
      running.type("\x03");
      const { code, stdout } = await running.done;
      assert.deepEqual([code, isAlive(p.read("pid")), isAlive(p.read("worker"))], [130, false, false]);
      assert.match(stdout, /server cleaned/);
    });
  }
});

test("a service that a step starts lasts until the run ends, and one that ends well alone ends the run well", async () => {
  await using p = withServer(byPort, {
    steps: [{ script: "server" }, "kill -0 $(cat pid) && echo alive"],
    brief: { service: true, cmd: "echo done" },
  });
  assert.match(await p.out("steps"), /alive/);
  assert.ok(!isAlive(p.read("pid")));
  assert.deepEqual(await p.vr("brief"), {
    code: 0,
    stdout: "done\n",
    stderr: "vr: brief has ended, with exit code 0\n",
  });
});

test("a service's stdin stays open, alone or not", async () => {
  await using p = project(`
    scripts:
      a: { service: { ready: { line: open } }, cmd: "timeout 0.2 cat; [ $? = 124 ] && echo open && read _ < gate" }
      b: { service: true, cmd: cat }
      both: { deps: [a, b] }`);
  const open = await p.gate("gate");
  for (const name of ["a", "both"]) {
    const running = p.spawn(["/bin/sh", "-c", 'exec "$@" < /dev/null', "sh", ...VR, name]);
    await running.until("a is ready");
    await open();
    await running.until("a has ended, with exit code 0");
    assert.doesNotMatch(running.stderr, /b has ended/);
  }
});

/** Each text has a line that must not make the service ready, and one that must. */
const READY_LINES = {
  "INFO | server started": ["INFO | loading", "12:00 INFO | server started"],
  "| ready |": ["loading", "| ready |"],
  "a||b": ["a", "a||b"],
  "INFO | port \\d+": ["INFO | loading", "INFO | port 80"],
  "ready|listening": ["loading", "listening"],
  "(up | running) now": ["loading", "is running now"],
  "/up | running/": ["loading", "is running"],
};

test("a `|` in a ready line is text when it separates columns", ["slow"], async () => {
  await using p = project();
  for (const [line, [early, right]] of Object.entries(READY_LINES)) {
    for (const text of [early, right]) {
      const db = {
        service: { ready: { line } },
        env: { TEXT: text },
        cmd: `echo "$TEXT"; ${text === right ? "cat" : "exit"}`,
      };
      p.write({ "scripts.json": { scripts: { db, use: { deps: ["db"], cmd: "true" } } } });
      assert.equal((await p.vr("use")).stderr.includes("db is ready"), text === right, `${line}: ${text}`);
    }
  }
});

test("reuse takes the server of another vr, and leaves it running", async () => {
  await using p = withServer((port) => ({ ready: { port, line: "serving on" }, reuse: true }));
  const dev = p.start("server");
  await dev.until("server is ready");
  const { stdout, stderr } = succeeded(await p.vr("client"));
  assert.equal(stdout, "got hello\n");
  assert.match(stderr, /server is reused: port \d+ already answers[^]*1 ran, .* 1 reused in/);
  assert.match(succeeded(await p.vr("server")).stderr, /^vr: server is reused: /);
  assert.ok(isAlive(p.read("pid")));
  await dev.killGroup("SIGINT");
  assert.match(await p.out("client"), /serving on[^]*got hello[^]*server cleaned/);
  assert.ok(!isAlive(p.read("pid")));
});

test("reuse waits for a server that is still starting, is suggested, and needs an address", async () => {
  let requests = 0;
  const answer = () => new Response(null, { status: ++requests < 4 ? 503 : 200 });
  await using listener = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, answer);
  const { port } = listener.addr;
  await using p = project(`
    scripts:
      both: { service: { ready: { port: ${port}, url: "http://127.0.0.1:${port}" }, reuse: true }, cmd: exit 9 }
      without: { service: { ready: { port: ${port} } }, cmd: exit 9 }
      blind: { service: { ready: { line: up }, reuse: true }, cmd: exit 9 }`);
  await p.out("both");
  assert.equal(requests, 4);
  assert.match((await p.vr("without")).stderr, /already in use; .*add `reuse: true`/);
  assert.match(await p.refusal("blind"), /`reuse` needs a `port` or a `url`/);
});

test("--why calls a service a service", async () => {
  await using p = project("scripts: { a: { service: true, inputs: [.], cmd: sleep 1000 } }");
  assert.equal(await p.out("--why a"), "a would run: it is a service, so it always runs\n");
});

test("reuse waits while another vr starts the server, and does not start a second one", async () => {
  const port = freePort();
  await using p = project({
    "server.ts": SERVER,
    "text.txt": "hello",
    "scripts.yaml": `
      env: { PORT: ${port} }
      scripts:
        server:
          cmd: [echo starting; read _ < gate, deno run -A server.ts]
          service: { ready: { port: ${port} }, reuse: true }
        client: { deps: [server], cmd: echo tested }`,
  });
  const open = await p.gate("gate");
  await p.start("server").until("starting");
  const client = p.start("client");
  await client.until("waiting for another vr, which is running server");
  await open();
  const { stdout, stderr } = succeeded(await client.done);
  assert.deepEqual([stdout, /server is reused/.test(stderr)], ["tested\n", true]);
});

test("the timeout of a URL names the status that it answers", async () => {
  let requests = 0;
  const polled = Promise.withResolvers();
  const answer = () => (++requests === 3 && polled.resolve(), new Response(null, { status: 404 }));
  await using listener = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, answer);
  const url = `http://127.0.0.1:${listener.addr.port}/health`;
  await using p = project({
    "scripts.json": { scripts: { a: { cmd: "sleep 1000", service: { ready: { url }, timeout: "1h" } } } },
  });
  const expire = await p.holdTimeouts();
  const running = p.start("a");
  await polled.promise;
  await expire();
  assert.ok((await running.done).stderr.endsWith(`waiting for ${url} (it answers 404)\n`), running.stderr);
});
