// A message as JSON, with the same errors as a request's body.
import { isSchema, issuesOf, type SchemaResult, validationError } from "../body/schema.ts";
import { HttpError } from "../http/http_error.ts";
import { decodeJson, JsonShapeError, JsonSyntaxError } from "../json/mod.ts";
import { parsePlain } from "../json/parse_plain.ts";
import { decodeUtf8 } from "../json/utf8.ts";
import type { RouteOptions } from "../routing/route_types.ts";
import { then } from "../runtime/soon.ts";

export function readMessage(
  data: string | Uint8Array,
  type: NonNullable<RouteOptions["json"]>,
): unknown {
  try {
    const text = typeof data === "string" ? data : decodeUtf8(data);
    if (!isSchema(type)) return type.fromJson(decodeJson(text));
    return then(type["~standard"].validate(parsePlain(text)), (result: SchemaResult<unknown>) => {
      if (result.issues) throw validationError(issuesOf(result, "json"));
      return result.value;
    });
  } catch (cause) {
    if (cause instanceof JsonSyntaxError) throw new HttpError(400, cause.message, { cause });
    if (cause instanceof JsonShapeError) throw new HttpError(422, cause.message, { cause });
    throw cause;
  }
}
