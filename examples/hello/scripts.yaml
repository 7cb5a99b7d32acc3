scripts:
  hello:
    desc: Greet someone
    cmd: hello.ts
    allow: { env: GREETING }
    env: { GREETING: Hello }
