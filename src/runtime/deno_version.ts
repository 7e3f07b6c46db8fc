// What an old Deno is told. It would otherwise hang, or fail with words that point elsewhere.
import { logError } from "./log.ts";

/** The oldest that passes the suite. */
const SUPPORTED = "2.9.5";

/** The oldest on which each was seen to work at all. Programs that run there go on running. */
const NEEDS = {
  "serve TLS": "2.7.14",
  "use SQLite for transactions": "2.6.8",
  "open a SQLite store": "2.7.14",
};

function isOlderThan(version: string): boolean {
  const own = Deno.version.deno.split(".").map((part) => parseInt(part));
  const differences = version.split(".").map((part, index) => own[index] - Number(part));
  return (differences.find((difference) => difference !== 0) ?? 0) < 0;
}

function advice(): string {
  return `amoeba needs Deno ${SUPPORTED} or later, and this is ${Deno.version.deno}; run "deno upgrade"`;
}

/** Throws if this Deno cannot do `action`. */
export function requireDeno(action: keyof typeof NEEDS): void {
  if (isOlderThan(NEEDS[action])) throw new Error(`Cannot ${action}: ${advice()}`);
}

export function warnOfOldDeno(): void {
  if (!isOlderThan(SUPPORTED)) return;
  logError(`a client that never reads can hold its connection for ever: ${advice()}`);
}
