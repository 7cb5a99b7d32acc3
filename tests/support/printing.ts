export const PRINT = { print: "#!/bin/sh\nfor word; do printf '%s\\0' \"$word\"; done" };
export const received = (output) => output.split("\0").slice(0, -1);
