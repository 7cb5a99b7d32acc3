scripts:
  build:
    cache: true
    inputs: [source.txt]
    outputs: [made.txt]
    cmd: cp source.txt made.txt; echo built
