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
    # bin/vr explains these flags.
    v8Flags: { min-semi-space-size: 4, max-semi-space-size: 4, no-lazy: true, heap-growing-percent: 30 }

  schema:
    desc: Write schema/scripts.schema.json from the loader's definition
    cmd: [tools/schema.ts, deno fmt --quiet schema]
    allow: [read, env, ffi, sys, write=schema]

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
    desc: Run the fast tests, or all tests of the named files; flags for Deno go after --
    deps: [build]
    args: [{ files: { rest: true, default: [tests/unit, tests/cli, tests/property, --, fast] } }]
    cmd: deno test --parallel --no-check --ignore=examples,dist,node_modules,bench {{ arg.files }}
    allow: [all]
    env:
      VR_TEST_MAIN: "{{ vr.root }}/dist/vr.js"

  test:quick:
    desc: Run the unit tests and the most central CLI tests, in under a minute
    script: test
    args:
      - tests/unit
      - tests/cli/cache_test.ts
      - tests/cli/declared_arguments_test.ts
      - tests/cli/deno_flags_test.ts
      - tests/cli/environment_test.ts
      - tests/cli/freshness_test.ts
      - tests/cli/graph_test.ts
      - tests/cli/looking_test.ts
      - tests/cli/running_test.ts
      - tests/cli/templates_test.ts
      - --
      - fast

  test:full:
    desc: Run the slow tests, which `vr test` leaves out
    script: test
    args: [tests/unit, tests/cli, tests/property, --, slow]

  test:system:
    desc: Run the tests that need npm, containers, large files or loop devices
    script: test
    args: [tests/system]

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
