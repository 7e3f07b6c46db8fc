// Runs a route's schemas over a request, and reports the faults of all parts in one 422.
import type { FromJson } from "../json/mod.ts";
import type { ValidationIssue } from "../message/http_error.ts";
import type { Request } from "../message/request.ts";
import { isSchema, issuesOf, type Schema, validationError } from "../message/schema.ts";
import type { SchemaResult } from "../message/schema.ts";
import { isThenable } from "../message/thenable.ts";
import type { RouteOptions } from "./route_types.ts";

type Outcome = { value: unknown; issues: ValidationIssue[] };
type Soon<T> = T | Promise<T>;

/** Stays synchronous unless the schema is not. */
function then<T, U>(value: Soon<T>, next: (value: T) => Soon<U>): Soon<U> {
  return isThenable(value) ? Promise.resolve(value as Promise<T>).then(next) : next(value);
}

function check(schema: Schema, input: unknown, part: ValidationIssue["in"]): Soon<Outcome> {
  return then(schema["~standard"].validate(input), (result: SchemaResult<unknown>) => {
    if (!result.issues) return { value: result.value, issues: [] };
    const issues = issuesOf(result, part);
    if (issues.length === 0) issues.push({ in: part, path: [], message: "is not valid" });
    return { value: undefined, issues };
  });
}

/**
 * A query cannot tell a list of one from a single value. So a single value that the schema refuses
 * is tried again as a list, and the fault that is reported is the one nearer to the value.
 */
function checkQuery(schema: Schema, query: URLSearchParams): Soon<Outcome> {
  const lists = new Map<string, string[]>();
  for (const [name, value] of query) lists.get(name)?.push(value) ?? lists.set(name, [value]);
  const input = (asLists: Set<unknown>) =>
    Object.fromEntries(Array.from(lists, ([name, values]) => {
      return [name, values.length > 1 || asLists.has(name) ? values : values[0]];
    }));

  return then(check(schema, input(new Set()), "query"), (first) => {
    const retried = new Set<unknown>(
      first.issues.map(({ path }) => path[0]).filter((name) => lists.get(`${name}`)?.length === 1),
    );
    if (retried.size === 0) return first;
    return then(check(schema, input(retried), "query"), (second) => {
      const issues = second.issues.flatMap((issue) => {
        const [name, ...below] = issue.path;
        if (!retried.has(name) || below.length > 0) return [issue];
        return first.issues.filter(({ path }) => path[0] === name);
      });
      return { value: second.value, issues: [...new Set(issues)] };
    });
  });
}

function checkPart(part: ValidationIssue["in"], options: RouteOptions, request: Request) {
  const schema = options[part];
  if (!isSchema(schema)) return { value: request.json(schema as FromJson<unknown>), issues: [] };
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
