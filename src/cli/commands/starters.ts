// The script files that `--init` writes.

const DEFAULT_RUNNER = `
# Commands run in the shell of each user. To run them in sh for everyone, remove these # signs:
# runners:
#   default: { shell: sh }
`;

export const DENO_STARTER = `# \`vr\` lists these scripts, and \`vr NAME\` runs one.
scripts:
  # A script starts as one line...
  hello: echo Hello from vr

  # ...and grows key by key.
  start:
    desc: Run the app
    cmd: main.ts # short for \`deno run main.ts\`
    allow: [net]
    env:
      PORT: 8000

  check:
    desc: Check the format and lint, both at once
    pll:
      - deno fmt --check
      - deno lint
${DEFAULT_RUNNER}`;

export const NPM_STARTER = `# \`vr\` lists these scripts and those of package.json, and \`vr NAME\` runs one.
scripts:
  # A script starts as one line...
  hello: echo Hello from vr

  # ...and grows key by key. This one is skipped until a file changes that git does not ignore.
  packages:
    desc: List the installed packages
    cmd: npm ls
    inputs: [$sources]
${DEFAULT_RUNNER}`;

export const WORKSPACE_STARTER =
  `# \`vr\` lists the scripts of every member, and \`vr --all build\` runs one in all of them.
workspace:
  # Each entry adds its keys to the members' scripts of that name.
  scripts:
    build:
      deps: [^build] # first build the members that this one depends on
      # With these, vr skips a build or restores it from the cache until a file of its member changes:
      # outputs: [dist]
      # cache: true

# These scripts belong to the root.
scripts:
  hello: echo Hello from vr
${DEFAULT_RUNNER}`;

/** A script hides a manifest's task of the same name, so an example must not have the name of one. */
export function findFreeName(name: string, taken: Set<string>): string {
  return taken.has(name) ? findFreeName(`${name}-example`, taken) : name;
}

export function withFreeNames(starter: string, taken: Set<string>): string {
  return starter.replace(/(?<=^scripts:\n[^]*^ {2})\w+(?=:)/gm, (name) => findFreeName(name, taken));
}
