/** The longest delay that timers and SQLite take, in milliseconds. A longer timer fires at once. */
export const MAX_DELAY: number = 2 ** 31 - 1;

/** Resolves at the end of this pass of the event loop. Promises alone let nothing else run. */
export function endOfPass(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}
