// Runs a route's schemas over a request, and reports the faults of all parts in one 422.
import { isSchema, issuesOf, type Schema, validationError } from "../body/schema.ts";
import type { SchemaResult } from "../body/schema.ts";
import { HttpError, type ValidationIssue } from "../http/http_error.ts";
import { type FromJson, JsonShapeError } from "../json/mod.ts";
import type { Request } from "../message/request.ts";
import type { RouteOptions } from "../routing/route_types.ts";
import { type Soon, then } from "../runtime/soon.ts";

type Outcome = { value: unknown; issues: ValidationIssue[] };

function check(schema: Schema, input: unknown, part: ValidationIssue["in"]): Soon<Outcome> {
  return then(schema["~standard"].validate(input), (result: SchemaResult<unknown>) => {
    if (!result.issues) return { value: result.value, issues: [] };
    const issues = issuesOf(result, part);
    if (issues.length === 0) issues.push({ in: part, path: [], message: "is not valid" });
    return { value: undefined, issues };
  });
}

/** A schema may throw on a list where it counts on text, as a `split` does. */
function checkOrNull(schema: Schema, input: unknown): Soon<Outcome | null> {
  try {
    const outcome = check(schema, input, "query");
    return outcome instanceof Promise ? outcome.catch(() => null) : outcome;
  } catch {
    return null;
  }
}

/**
 * A query cannot tell a list of one from a single value, and a Standard Schema cannot be asked which
 * it wants. So a single value that is refused as a whole is tried again as a list.
 */
function checkQuery(schema: Schema, query: URLSearchParams): Soon<Outcome> {
  const lists = new Map<unknown, string[]>();
  for (const [name, value] of query) lists.get(name)?.push(value) ?? lists.set(name, [value]);
  const input = (asLists: { has(name: unknown): boolean }) =>
    Object.fromEntries(Array.from(lists, ([name, values]) => {
      return [name, values.length > 1 || asLists.has(name) ? values : values[0]];
    }));

  return then(check(schema, input(new Set()), "query"), (first) => {
    if (first.issues.length === 0) return first;
    const refused = Map.groupBy(
      first.issues.filter(({ path }) => path.length === 1 && lists.get(path[0])?.length === 1),
      ({ path }) => path[0],
    );
    if (refused.size === 0) return first;
    return then(checkOrNull(schema, input(refused)), (second) => {
      if (second === null) return first;
      // Where both forms fail, the client hears of the one that the schema seems to want.
      const issues = second.issues.flatMap((issue) => {
        const asText = issue.path.length === 1 ? refused.get(issue.path[0]) : undefined;
        return !asText || asText.some(({ message }) => /\barray\b/i.test(message)) ? issue : asText;
      });
      return { value: second.value, issues: [...new Set(issues)] };
    });
  });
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

function checkPart(part: ValidationIssue["in"], options: RouteOptions, request: Request) {
  const schema = options[part];
  if (!isSchema(schema)) return readWith(schema as FromJson<unknown>, request);
  if (part === "query") return checkQuery(schema, request.query);
  return check(schema, part === "json" ? request.json() : request.params, part);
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
