// Standard Schema (https://standardschema.dev), and the 422 that a failed validation becomes.
import { HttpError, type ValidationIssue } from "../http/http_error.ts";
import { formatPath } from "../json/errors.ts";

/** What a {@linkcode Schema} gives: the value, or what is wrong with it. */
export type SchemaResult<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | {
    readonly issues: readonly {
      readonly message: string;
      readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
    }[];
  };

/** A schema of any library that follows Standard Schema version 1, such as zod or valibot. */
export interface Schema<Output = unknown> {
  /** The standard's properties. */
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
    readonly types?: { readonly input: unknown; readonly output: Output } | undefined;
  };
}

/** One fault, as a schema reports it. */
export type SchemaIssue = NonNullable<SchemaResult<unknown>["issues"]>[number];

/** A short body can have millions of faults; the answer stays small. */
export const MAX_ISSUES = 100;
const MAX_ISSUES_IN_DETAIL = 5;
/** Keys and messages quote the input, and each issue below a key repeats it. */
const MAX_TEXT = 500;

function shorten(text: string): string {
  return text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT).toWellFormed()}…` : text;
}

export function isSchema(value: unknown): value is Schema {
  return typeof (value as Schema | null)?.["~standard"]?.validate === "function";
}

/** The key that a step of an issue's path stands for. */
export function keyOf(step: PropertyKey | { readonly key: PropertyKey }): PropertyKey {
  return typeof step === "object" ? step.key : step;
}

/** The first issues of a result, in our shape. */
export function issuesOf(
  result: SchemaResult<unknown>,
  part: ValidationIssue["in"],
): ValidationIssue[] {
  return (result.issues ?? []).slice(0, MAX_ISSUES).map(({ message, path = [] }) => ({
    in: part,
    path: Array.from(path, (step) => {
      const key = keyOf(step);
      return typeof key === "number" ? key : shorten(String(key));
    }),
    message: shorten(String(message)),
  }));
}

function describe({ in: part, path, message }: ValidationIssue): string {
  return `${formatPath(part === "json" ? path : [part, ...path]) || "body"}: ${message}`;
}

export function validationError(issues: ValidationIssue[]): HttpError {
  const shown = issues.slice(0, MAX_ISSUES_IN_DETAIL).map(describe);
  if (issues.length > shown.length) shown.push("and more");
  return new HttpError(422, shown.join("; ") || "the request is not valid", { issues });
}
