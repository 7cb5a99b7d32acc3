# `vr -w dev` serves the site, and builds it again on each save. `vr ci` checks it from end to end.
variables:
  port: { env: PORT, default: 8000 }
env:
  PORT: "{{ var.port }}"
cache: true

scripts:
  build:
    desc: Render the pages into out/
    cmd: src/build.ts
    allow: { read: pages, write: out }
    inputs: [auto, pages]
    outputs: [out]

  types:
    desc: Check the types
    cmd: deno check src
    inputs: auto
    quiet: true

  dev:
    desc: Serve the site
    deps: [build]
    cmd: src/server.ts
    allow: { net: "127.0.0.1:{{ var.port }}", read: out, env: PORT }
    inputs: auto
    service:
      ready: { url: "http://127.0.0.1:{{ var.port }}/" }

  test:
    desc: Test the running site
    deps: [dev]
    cmd: deno test src
    allow: { net: "127.0.0.1:{{ var.port }}", env: PORT }

  ci:
    desc: Everything that must pass
    deps: [types, test]
