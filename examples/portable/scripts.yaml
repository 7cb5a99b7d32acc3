# These scripts print the same on Linux, macOS and Windows.
runners:
  default: { shell: portable }
env:
  GREETING: Hello
scripts:
  build:
    inputs: [pages/*.txt]
    outputs: [out/site.txt]
    cmd: |
      echo "$GREETING from the portable shell" > out/site.txt
      cat pages/*.txt >> out/site.txt
  show:
    deps: [build]
    args: [{ name: { default: "Tom & Jerry's \"100%\"" } }]
    cmd: cat out/site.txt && echo Made for {{ arg.name }}
