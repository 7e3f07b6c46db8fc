// The two ways in which JSON input is wrong, and the words that say where.

/** Text that is not JSON, is nested more than 512 deep, or has a number that overflows a float. */
export class JsonSyntaxError extends SyntaxError {
  /** `"JsonSyntaxError"`. */
  override readonly name: string = "JsonSyntaxError";
  /** The line of the fault, from 1. */
  readonly line: number;
  /** The column of the fault, from 1, in code points. */
  readonly column: number;

  /** Makes an error whose message gives the position, then the reason. */
  constructor(reason: string, line: number, column: number) {
    super(`Cannot decode JSON at line ${line}, column ${column}: ${reason}`);
    this.line = line;
    this.column = column;
  }
}

/**
 * Well-formed JSON that is not what its reader wants, with a message like
 * `points[2].x: expected a number, found a string`.
 *
 * Throw one from a `fromJson` to refuse a value. The accessors that led there fill in its place.
 *
 * ```ts
 * import { JsonShapeError, type JsonValue } from "@amoeba/amoeba/json";
 *
 * function readName(json: JsonValue): string {
 *   const name = json.string("name");
 *   if (name === "") throw new JsonShapeError("must not be empty", ["name"]);
 *   return name;
 * }
 * ```
 */
export class JsonShapeError extends TypeError {
  /** `"JsonShapeError"`. */
  override readonly name: string = "JsonShapeError";
  /** The keys and indexes that lead to the value; empty for the whole document. */
  readonly path: (string | number)[];
  /** The message without the place. */
  readonly reason: string;

  /** Makes an error about the value being read, or about the one at `path` below it. */
  constructor(reason: string, path: readonly (string | number)[] = [], options?: ErrorOptions) {
    super(path.length === 0 ? reason : `${formatPath(path)}: ${reason}`, options);
    this.path = [...path];
    this.reason = reason;
  }
}

const QUOTED_LENGTH = 64;
const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;

/** Cuts a piece of input short, so that a message stays small whatever was sent. */
export function abridge(text: string): string {
  return text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH).toWellFormed()}…` : text;
}

/** Writes a path as JavaScript would: `points[2].x`, `headers["content-type"]`. */
export function formatPath(path: readonly (string | number)[]): string {
  let place = "";
  for (const step of path) {
    if (typeof step === "number") place += `[${step}]`;
    else if (!IDENTIFIER.test(abridge(step))) place += `[${JSON.stringify(abridge(step))}]`;
    else place += place === "" ? step : `.${step}`;
  }
  return place;
}

/** Names a JavaScript value that was passed where it does not belong. */
export function describe(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(abridge(value));
  if (typeof value === "bigint") return `${abridge(String(value))}n`;
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  return Array.isArray(value) ? "an array" : "an object";
}

/** The error for a fault at an offset of the text. */
export function syntaxErrorAt(text: string, offset: number, reason: string): JsonSyntaxError {
  let line = 1;
  let column = 1;
  for (let at = text.startsWith("\uFEFF") ? 1 : 0; at < offset; at++) {
    if (text[at] === "\n" || (text[at] === "\r" && text[at + 1] !== "\n")) {
      line++;
      column = 1;
    } else {
      column++;
      if (text.codePointAt(at)! > 0xffff) at++;
    }
  }
  return new JsonSyntaxError(reason, line, column);
}

const FOUND = {
  null: "null",
  bool: "a boolean",
  string: "a string",
  char: "a string",
  uint: "a number",
  int: "a number",
  float: "a number",
  list: "a list",
  object: "an object",
};

/** The error for a value of another kind, or for null where a field is missing. */
export function mismatch(
  wanted: string,
  json: { kind: keyof typeof FOUND } | null,
  key?: string,
): JsonShapeError {
  const found = json === null ? "but the field is missing" : `found ${FOUND[json.kind]}`;
  return new JsonShapeError(`expected ${wanted}, ${found}`, key === undefined ? [] : [key]);
}

/** The error for a number that is not the integer that was wanted. */
export function inexact(wanted: string, value: number | bigint, key?: string): JsonShapeError {
  return new JsonShapeError(`expected ${wanted}, found ${value}`, key === undefined ? [] : [key]);
}

/** The message for a constructor that was given what its kind cannot hold. */
export function refusal(kind: string, value: unknown, wanted: string): string {
  return `Cannot make a JSON ${kind} from ${describe(value)}: pass ${wanted}`;
}
