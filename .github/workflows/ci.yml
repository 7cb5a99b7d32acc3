name: CI
on: [push, pull_request]
jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - run: sudo apt-get update && sudo apt-get install -y dash fish openssl strace tmux zsh
      - run: npx --yes deno@2.9.6 run -A cli.ts lint
      # The other projects' files are not in the repository. Without CI=true, the tests that need them are skipped.
      - run: CI=false npx --yes deno@2.9.6 run -A cli.ts test
      - run: CI=false npx --yes deno@2.9.6 run -A cli.ts test:full

  # Users of every system get the same package.
  pack:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: npm pack
      - uses: actions/upload-artifact@v4
        with: { name: package, path: "vr-*.tgz" }

  # Most tests need Linux's own tools. This job installs the package as a user does, and runs the portable example.
  installed:
    needs: pack
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, shell: bash }
          - { os: macos-latest, shell: bash }
          - { os: windows-latest, shell: cmd }
          - { os: windows-latest, shell: pwsh }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 15
    defaults:
      run:
        shell: ${{ matrix.shell }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - uses: actions/download-artifact@v4
        with: { name: package }
      - run: npm install -g ./vr-*.tgz
        shell: bash
      - run: vr --file examples/portable --no-prefix show > shown.txt
      - run: grep "Made for Tom & Jerry" shown.txt && vr --file examples/portable build 2>&1 | grep "is fresh"
        shell: bash
      - if: matrix.os == 'macos-latest'
        run: >-
          CI=false npx --yes deno@2.9.6 run -A cli.ts test tests/cli/portable_shell_test.ts
          tests/cli/freshness_test.ts tests/cli/watch_test.ts tests/cli/signals_test.ts tests/cli/launcher_test.ts tests/cli/macos_paths_test.ts
