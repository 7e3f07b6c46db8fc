// Runs a schema over parsed JSON, with the integers that it asks for and within a bound on memory.
import { HttpError } from "../http/http_error.ts";
import type { Survey } from "../json/survey.ts";
import { isThenable, type Soon, then } from "../runtime/soon.ts";
import { explainRounding, fitIntegers, swapRefusedIntegers } from "./integers.ts";
import { Meter, METER_SPACING } from "./meter.ts";
import { MAX_ISSUES, type Schema, type SchemaResult } from "./schema.ts";
import { formsOf } from "./shape.ts";

/** A schema's output for a valid document takes well under this. */
const BYTES_PER_VALUE = 128;
/** Less would be lost among the garbage that the heap holds at any time. */
const LEAST_BUDGET = 128_000_000;
/** Emptying the data makes a few faults of its own, but not this many. */
const MANY_ISSUES = 10_000;

function runMetered<T>(schema: Schema<T>, data: unknown, limit: number): Soon<SchemaResult<T>> {
  const budget = Math.max(limit * BYTES_PER_VALUE, LEAST_BUDGET);
  const refuse = (): never => {
    throw new HttpError(
      413,
      `checking the JSON takes over ${Math.round(budget / 1e6)} MB of memory, the most that ` +
        "jsonValueLimit allows; send fewer values at a time",
    );
  };
  const judge = ({ issues = [] }: SchemaResult<T>) =>
    issues.length < MANY_ISSUES ? refuse() : { issues: issues.slice(0, MAX_ISSUES) };

  using meter = new Meter(data, budget);
  try {
    const result = schema["~standard"].validate(data);
    if (!meter.exceeded) return result;
    return isThenable(result) ? Promise.resolve(result).then(judge, refuse) : judge(result);
  } catch (error) {
    if (!meter.exceeded) throw error;
    return refuse();
  }
}

/** `data` has each unsafe integer as a bigint. Throws a 413 if the schema takes too much memory. */
export function checkJson<T>(
  schema: Schema<T>,
  data: unknown,
  found: Survey,
  valueLimit: number,
): Soon<SchemaResult<T>> {
  const root: [unknown] = [fitIntegers(data, formsOf(schema), found.largeNumbers.length > 0)];
  const run = (): Soon<SchemaResult<T>> =>
    found.values < METER_SPACING
      ? schema["~standard"].validate(root[0])
      : runMetered(schema, root[0], valueLimit);
  const explain = (result: SchemaResult<T>): SchemaResult<T> =>
    result.issues
      ? { issues: result.issues.slice(0, MAX_ISSUES).map((issue) => explainRounding(root, issue)) }
      : result;
  return then(run(), (first: SchemaResult<T>) => {
    return first.issues && swapRefusedIntegers(root, first.issues)
      ? then(run(), explain)
      : explain(first);
  });
}
