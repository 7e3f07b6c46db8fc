// The hall, which is the same for every show.

export const ROWS: readonly string[] = [..."ABCDEFG"];
export const NUMBERS: readonly number[] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10];
export const SEATS: ReadonlySet<string> = new Set(
  ROWS.flatMap((row) => NUMBERS.map((n) => row + n)),
);
export const PRICE_IN_CENTS = 2400;
/** The most seats that one buyer may hold at once. */
export const MAX_HELD = 6;
