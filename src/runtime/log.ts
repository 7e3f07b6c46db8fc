/** What a normalised path may still hold that could end a line or turn the text around. */
const UNPRINTABLE = /[\p{Cf}\p{Zl}\p{Zp}]/gu;

/** Names a request in a log line. Its path has no control characters, and no query's secrets. */
export function describeRequest({ method, path }: { method: string; path: string }): string {
  if (path[0] !== "/") return `${method} *`;
  return `${method} ${path.slice(0, 200).replace(UNPRINTABLE, encodeURIComponent)}`;
}

/** Reports on standard error something that the program's author needs to know. */
export function logError(message: string, ...causes: unknown[]): void {
  // Callers are in the middle of a turn or a response, which a report must not cut short.
  for (const shown of [causes, ["(a value that cannot be shown)"]]) {
    try {
      return console.error("%s", `amoeba: ${message}`, ...shown);
    } catch {
      continue;
    }
  }
}
