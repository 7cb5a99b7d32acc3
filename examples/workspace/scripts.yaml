# Run `npm install` once. Then try `vr --all test`, `vr --affected test` or `vr --watch --all dev`.
# The commands are in the members' manifests. This file only says how they relate.
workspace:
  scripts:
    build: { deps: [^build], inputs: [src], outputs: [dist], cache: true, clean: if-needed }
    test: { deps: [build], inputs: [test] }
    dev: { deps: [^build], service: true }

    # vite also reads the page.
    "web:build": { inputs: [src, index.html] }
    # vr follows the imports of a Deno command by itself.
    "api:test": { inputs: auto }
    # vite reloads its own files. With `inputs`, vr restarts the API.
    "api:dev": { inputs: [src], service: { ready: { line: Listening } } }
