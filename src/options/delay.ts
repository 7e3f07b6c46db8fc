/** The longest delay that timers and SQLite take, in milliseconds. A longer timer fires at once. */
export const MAX_DELAY: number = 2 ** 31 - 1;
