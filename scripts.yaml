# yaml-language-server: $schema=schema/scripts.schema.json
scripts:
  build:
    desc: Bundle vr into dist/
    cmd: tools/build.ts
    allow: [all]

  install:
    desc: Install the bundle as `vr` with Deno
    deps: [build]
    cmd: deno install --global --force --allow-all --no-config --name vr dist/vr.js

  schema:
    desc: Write schema/scripts.schema.json from the loader's definition
    cmd: [tools/schema.ts, deno fmt --quiet schema]
    allow: [read, write=schema]

  tab-scripts:
    desc: Write completions/ from the source
    cmd:
      - vr completions bash > completions/vr.bash
      - vr completions zsh > completions/_vr
      - vr completions fish > completions/vr.fish

  lint:
    desc: Check the format, the lint rules and the source's types
    cmd:
      - deno fmt --check
      - deno lint
      - deno check cli.ts mod.ts tools bench

  test:
    desc: Run the tests against the bundle
    deps: [build]
    cmd: deno test --parallel --no-check --ignore=examples,dist,node_modules,bench
    allow: [all]
    env:
      VR_TEST_MAIN: "{{ vr.root }}/dist/vr.js"

  model:
    desc: Run the model test for long, with a new seed
    deps: [build]
    args: [{ $VR_MODEL_STEPS: { default: 5000, min: 1 } }]
    cmd: deno test --no-check tests/property/ownership_model_test.ts
    allow: [all]
    env:
      VR_TEST_MAIN: "{{ vr.root }}/dist/vr.js"
      VR_TEST_SEED: "{{ vr.timestampUnix }}"

  bench:
    desc: Time the installed vr
    cmd: bench/main.ts
    allow: [all]
