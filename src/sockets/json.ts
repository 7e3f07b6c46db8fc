// A message as JSON, with the same limits and errors as a request's body.
import { checkText, readTextAs } from "../body/json.ts";
import { isSchema, issuesOf, type SchemaResult, validationError } from "../body/schema.ts";
import { decodeText } from "../body/text.ts";
import type { RouteOptions } from "../routing/route_types.ts";
import { then } from "../runtime/soon.ts";

/** The value, or the promise of it. */
export function readMessage(
  data: string | Uint8Array,
  type: NonNullable<RouteOptions["json"]>,
  valueLimit: number,
): unknown {
  const text = typeof data === "string" ? data : decodeText(data, null);
  if (!isSchema(type)) return readTextAs(type, text, valueLimit);
  return then(checkText(type, text, valueLimit), (result: SchemaResult<unknown>) => {
    if (result.issues) throw validationError(issuesOf(result, "json"));
    return result.value;
  });
}
