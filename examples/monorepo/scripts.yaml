# Each package keeps its own scripts. Here they are core:build, cli:build, and so on.
imports:
  - file: packages/*/scripts.yaml
default: demo

scripts:
  build:
    desc: Build every package
    deps: ["*:build"]

  demo:
    desc: Run the built tool
    deps: [cli:build]
    cmd: "{{ dep.cli:build.outputs.tool }} monorepo"
