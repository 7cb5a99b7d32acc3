scripts:
  build:
    deps: [core:build]
    inputs: [main.js]
    outputs: [{ tool: out/cli.js }]
    cmd: cat {{ dep.core:build.outputs.library }} main.js > {{ self.outputs.tool }}
