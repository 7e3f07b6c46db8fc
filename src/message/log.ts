import type { Incoming } from "./incoming.ts";

/** Names a request in a log line. Its path has no control characters, and no query's secrets. */
export function describeRequest({ method, path }: Incoming): string {
  return `${method} ${path[0] === "/" ? path.slice(0, 200) : "*"}`;
}

/** Reports on standard error something that the program's author needs to know. */
export function logError(message: string, ...causes: unknown[]): void {
  console.error("%s", `amoeba: ${message}`, ...causes);
}
