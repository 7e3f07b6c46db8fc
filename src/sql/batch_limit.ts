import { quote } from "../runtime/check.ts";

export function checkBatchLimit(action: string, limit: number, most: number, why = ""): number {
  if (Number.isInteger(limit) && limit >= 1 && limit <= most) return limit;
  const range = most === Infinity ? "of at least 1" : `from 1 to ${most}${why}`;
  throw new (typeof limit === "number" ? RangeError : TypeError)(
    `Cannot ${action}: batchLimit must be a whole number ${range}, found ${quote(limit)}`,
  );
}
