scripts:
  build:
    inputs: [{ source: shout.js }]
    outputs: [{ library: out/core.js }]
    cmd: cp {{ self.inputs.source }} {{ self.outputs.library }}
