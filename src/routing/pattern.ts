// Path patterns: `/users/:id` and `/files/*rest`, as routes and middleware both write them.
import { HttpError } from "../http/http_error.ts";
import { respell } from "../http/target.ts";
import { quote } from "../runtime/check.ts";

export interface Segment {
  readonly kind: "text" | "param" | "rest";
  /** The normalised text, or the name, which a wildcard need not have. */
  readonly text: string;
}

export interface Pattern {
  readonly segments: readonly Segment[];
  /** The parameters and the wildcard, in order. */
  readonly holes: readonly Segment[];
}

const NAME = /^(?!__proto__$)[\p{ID_Start}_$][\p{ID_Continue}$]*$/u;
const DOT_SEGMENT = /(?:^|[/\\])\.\.?(?:[/\\]|$)/;

function faultIn(part: string, last: boolean): string | null {
  if (part[0] === "*" && !last) return "a wildcard must come last; for one segment, use :name";
  if (part[0] === ":" || part[0] === "*") {
    if (part === "*" || NAME.test(part.slice(1))) return null;
    return `${quote(part)} must be a whole segment with a plain name, such as "${part[0]}id"`;
  }
  if (part === "" && !last) return `the path has an empty segment ("//")`;
  if (/[?#]/.test(part)) return `a path has no "?" or "#"; read the query from req.query`;
  if (/^\{\w+\}$/.test(part)) return `write the parameter ${part} as :${part.slice(1, -1)}`;
  if (part.includes("*")) return `a wildcard must be a whole segment, as in "/files/*rest"`;
  return /^\.\.?$/.test(respell(part)) ? `no request has the segment ${quote(part)}` : null;
}

/** Throws a `TypeError` that starts with "Cannot `action`" and names the fix. */
export function parsePattern(action: string, path: unknown): Pattern {
  const refuse = (reason: string) => new TypeError(`Cannot ${action}: ${reason}`);
  if (typeof path !== "string" || path[0] !== "/") throw refuse(`the path must start with "/"`);
  const segments = path.slice(1).split("/").map((part, i, parts): Segment => {
    const fault = faultIn(part, i === parts.length - 1);
    if (fault !== null) throw refuse(fault);
    if (part[0] !== ":" && part[0] !== "*") return { kind: "text", text: respell(part) };
    return { kind: part[0] === ":" ? "param" : "rest", text: part.slice(1) };
  });
  const holes = segments.filter(({ kind }) => kind !== "text");
  const twin = holes.find((hole, i) => holes.findIndex(({ text }) => text === hole.text) < i);
  if (twin) throw refuse(`the name "${twin.text}" is used twice; rename one`);
  return { segments, holes };
}

/** Where the segment that starts at `start` ends. */
export function segmentEnd(path: string, start: number): number {
  const slash = path.indexOf("/", start);
  return slash === -1 ? path.length : slash;
}

/** The still encoded values of the pattern's holes, or null if the path does not match. */
export function matchPattern({ segments }: Pattern, path: string): string[] | null {
  const values = [];
  let start = 1;
  for (const { kind, text } of segments) {
    if (kind === "rest") return [...values, path.slice(start)];
    if (start > path.length) return null;
    const end = segmentEnd(path, start);
    const value = path.slice(start, end);
    if (kind === "text" ? value !== text : value === "") return null;
    if (kind === "param") values.push(value);
    start = end + 1;
  }
  return start > path.length ? values : null;
}

function decode(name: string, value: string): string {
  try {
    return value.includes("%") ? decodeURIComponent(value) : value;
  } catch {
    throw new HttpError(400, `the path parameter "${name}" is not valid UTF-8`);
  }
}

/** The decoded parameters. Throws a 400 for a value that is not text, or that climbs with "..". */
export function paramsOf({ holes }: Pattern, values: string[]): Record<string, string> {
  const params: Record<string, string> = {};
  for (let i = 0; i < holes.length; i++) {
    const { kind, text: name } = holes[i];
    // Whatever joins a wildcard to a folder or URL would otherwise leave the guarded path.
    if (kind === "rest" && DOT_SEGMENT.test(values[i].replaceAll("%2F", "/"))) {
      throw new HttpError(400, `the path hides a "." or ".." segment`);
    }
    if (name !== "") params[name] = decode(name, values[i]);
  }
  return params;
}

/** Whether `outer` matches every path that `inner` does. */
export function covers(outer: Pattern, inner: Pattern): boolean {
  for (const [i, { kind, text }] of outer.segments.entries()) {
    const other = inner.segments[i];
    if (kind === "rest") return true;
    if (other === undefined || other.kind === "rest") return false;
    if (kind === "text" ? other.kind !== "text" || other.text !== text : other.text === "") {
      return false;
    }
  }
  return outer.segments.length === inner.segments.length;
}

/** Whether the patterns differ in their leading text, so that no spelling of a path matches both. */
export function diverge(a: Pattern, b: Pattern): boolean {
  for (let i = 0; a.segments[i]?.kind === "text" && b.segments[i]?.kind === "text"; i++) {
    if (a.segments[i].text !== b.segments[i].text) return true;
  }
  return false;
}

/** Whether some path matches both patterns. */
export function overlap(a: Pattern, b: Pattern): boolean {
  for (let i = 0; i < a.segments.length || i < b.segments.length; i++) {
    const one = a.segments[i], other = b.segments[i];
    if (one?.kind === "rest" || other?.kind === "rest") return true;
    if (one === undefined || other === undefined) return false;
    const texts = one.kind === "text" && other.kind === "text";
    if (texts ? one.text !== other.text : one.text === "" || other.text === "") return false;
  }
  return true;
}
