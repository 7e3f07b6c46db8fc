// Runs a route's schemas over a request, and reports the faults of all parts in one 422.
import { checkBody } from "../body/json.ts";
import { checkQuery } from "../body/query.ts";
import { isSchema, issuesOf, type Schema, validationError } from "../body/schema.ts";
import type { SchemaResult } from "../body/schema.ts";
import { HttpError, type ValidationIssue } from "../http/http_error.ts";
import { searchOf } from "../http/target.ts";
import { type FromJson, JsonShapeError } from "../json/mod.ts";
import { incomingOf, type Request } from "../message/request.ts";
import type { RouteOptions } from "../routing/route_types.ts";
import { type Soon, then } from "../runtime/soon.ts";

type Outcome = { value: unknown; issues: ValidationIssue[] };

function outcomeOf(result: SchemaResult<unknown>, part: ValidationIssue["in"]): Outcome {
  if (!result.issues) return { value: result.value, issues: [] };
  const issues = issuesOf(result, part);
  if (issues.length === 0) issues.push({ in: part, path: [], message: "is not valid" });
  return { value: undefined, issues };
}

function readWith(type: FromJson<unknown>, request: Request): Outcome {
  try {
    return { value: request.json(type), issues: [] };
  } catch (error) {
    if (!(error instanceof HttpError && error.cause instanceof JsonShapeError)) throw error;
    return {
      value: undefined,
      issues: [{ in: "json", path: error.cause.path, message: error.cause.reason }],
    };
  }
}

function check(schema: Schema, part: ValidationIssue["in"], request: Request) {
  if (part === "json") return checkBody(schema, incomingOf(request));
  if (part === "query") return checkQuery(schema, request.query, searchOf(request.target));
  return schema["~standard"].validate(request.params);
}

function checkPart(part: ValidationIssue["in"], options: RouteOptions, request: Request) {
  const schema = options[part];
  if (!isSchema(schema)) return readWith(schema as FromJson<unknown>, request);
  return then(
    check(schema, part, request),
    (result: SchemaResult<unknown>) => outcomeOf(result, part),
  );
}

const PARTS = ["params", "query", "json"] as const;

/** What becomes `req.valid`. Throws or rejects with an `HttpError`. */
export function validate(options: RouteOptions, request: Request): Soon<object> {
  const valid: Record<string, unknown> = {};
  const issues: ValidationIssue[] = [];
  let done: Soon<void> = undefined;
  for (const part of PARTS) {
    if (options[part] === undefined) continue;
    done = then(done, () =>
      then(checkPart(part, options, request), (outcome: Outcome) => {
        valid[part] = outcome.value;
        issues.push(...outcome.issues);
      }));
  }
  return then(done, () => {
    if (issues.length > 0) throw validationError(issues);
    return valid;
  });
}
