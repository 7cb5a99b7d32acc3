import type { ArgumentType } from "../../config/schema/types.ts";

const OCTET = "(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])";
const IPV4 = `${OCTET}(\\.${OCTET}){3}`;
const LABEL = "[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?";
const HOSTNAME = `${LABEL}(\\.${LABEL})*\\.?`;

function ipv6(): string {
  const group = "[0-9A-Fa-f]{1,4}";
  const upTo = (count: number, last: string) => count < 0 ? "" : `((${group}:){0,${count}}${last})?`;
  // There is one alternative for each position of `::`. `before` is the number of groups before it.
  const shortened = Array.from({ length: 8 }, (_, before) => {
    const head = before === 0 ? ":" : `(${group}:){${before}}`;
    return `${head}:${upTo(6 - before, group)}${before <= 5 ? `|${head}:${upTo(5 - before, IPV4)}` : ""}`;
  });
  return [`(${group}:){7}${group}`, `(${group}:){6}${IPV4}`, ...shortened].join("|");
}

const DAY = "(0[1-9]|1[0-9]|2[0-8])";
const LEAP_YEAR = "([0-9]{2}(0[48]|[2468][048]|[13579][26])|([02468][048]|[13579][26])00)";
const DATE =
  `([0-9]{4}-((0[1-9]|1[0-2])-${DAY}|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)|${LEAP_YEAR}-02-29)`;
const HOURS_AND_MINUTES = "([01][0-9]|2[0-3]):[0-5][0-9]";

export const TRUE_WORDS = ["true", "yes", "on", "1", "y", "t"];
export const FALSE_WORDS = ["false", "no", "off", "0", "n", "f"];

/** The patterns are also valid POSIX extended regular expressions, so an exported file can use the same ones. */
export const ARGUMENT_TYPES: Record<ArgumentType, { expected: string; pattern?: () => string }> = {
  str: { expected: "text" },
  path: { expected: "a path" },
  bool: { expected: "true or false" },
  int: { expected: "a whole number", pattern: () => "[-+]?[0-9]+" },
  float: { expected: "a number", pattern: () => "[-+]?([0-9]+\\.?[0-9]*|\\.[0-9]+)([eE][-+]?[0-9]+)?" },
  datetime: {
    expected: "a date and time such as 2026-01-31T17:30:00",
    pattern: () =>
      `${DATE}([T ]${HOURS_AND_MINUTES}(:[0-5][0-9](\\.[0-9]+)?)?(Z|[-+]${HOURS_AND_MINUTES})?)?`,
  },
  ip: { expected: "an IP address", pattern: () => `${IPV4}|${ipv6()}` },
  ipv4: { expected: "an IPv4 address", pattern: () => IPV4 },
  ipv6: { expected: "an IPv6 address", pattern: ipv6 },
  email: { expected: "an email address", pattern: () => `[A-Za-z0-9._%+'=-]+@${LABEL}(\\.${LABEL})+` },
  hostname: { expected: "a host name", pattern: () => HOSTNAME },
};

/** Returns the canonical form of a value, or `undefined` if the value is not valid for the type. */
export function normalizeValue(type: ArgumentType, value: string): string | undefined {
  if (type === "bool") {
    const word = value.toLowerCase();
    if (TRUE_WORDS.includes(word)) return "true";
    return FALSE_WORDS.includes(word) ? "false" : undefined;
  }
  const pattern = ARGUMENT_TYPES[type].pattern?.();
  if (pattern && !new RegExp(`^(${pattern})$`).test(value)) return undefined;
  // An integer loses its leading zeros, because shell arithmetic would read `010` as an octal number.
  return type === "int" ? String(BigInt(value.replace("+", ""))) : value;
}
