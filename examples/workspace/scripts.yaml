# Run `npm install` once. Then try `vr --all test`, `vr --affected test` or `vr --watch --all dev`.
# The commands are in the members' manifests. This file only says how they relate.
workspace:
  scripts:
    # Without `inputs`, a build depends on all files of its member that git does not ignore.
    build: { deps: [^build], outputs: [dist], cache: true, clean: if-needed }
    test: { deps: [build], inputs: [test] }
    dev: { deps: [^build], service: true }

    # vr follows the imports of a Deno command by itself.
    "api:test": { inputs: auto }
    # vite reloads its own files. With `inputs`, vr restarts the API.
    "api:dev": { inputs: [src], service: { ready: { line: Listening } } }
