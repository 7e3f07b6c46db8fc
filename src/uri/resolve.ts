// Reference resolution (RFC 3986 section 5.2). Each departure from the RFC's algorithm keeps a URI
// and its normal form resolving alike; docs/uri.md has the counterexamples.
import { type Components, recompose } from "./components.ts";
import { quote } from "./error.ts";

const DOT_SEGMENT = /\/(?:\.|%2e){1,2}(?:\/|$)/i;
const ENDS_IN_PARENT = /\/(?:\.|%2e){2}$/i;

/** The text of the URI that a reference names, seen from a base that has a scheme. */
export function resolveComponents(base: Components, ref: Components): string {
  checkBase(base, ref);
  const hasOwnRoot = ref.scheme !== null || ref.host !== null;
  const { userinfo, host, port } = hasOwnRoot ? ref : base;
  let { path, query } = ref;
  if (!hasOwnRoot && path === "") {
    path = base.path;
    query ??= base.query;
  } else if (!hasOwnRoot && !path.startsWith("/")) {
    path = directoryOf(base.path) + path;
  }
  path = removeDotSegments(path);
  const scheme = ref.scheme ?? base.scheme;
  return recompose({ scheme, userinfo, host, port, path, query, fragment: ref.fragment });
}

function checkBase(base: Components, ref: Components): void {
  let problem;
  if (base.fragment !== null) {
    problem = "a base has no fragment, so remove it with base.with({ fragment: null })";
  } else if (base.host === null && !base.path.startsWith("/") && ref.scheme === null) {
    if (ref.host === null && ref.path === "" && ref.query === null) return;
    problem = 'the base has no authority and its path does not start with "/", ' +
      "so the reference must have a scheme, be empty or be only a fragment";
  } else return;
  throw new TypeError(
    `Cannot resolve ${quote(recompose(ref))} against ${quote(recompose(base))}: ${problem}`,
  );
}

/** What section 5.2.3 keeps of a base path, which here is empty or absolute. */
function directoryOf(path: string): string {
  if (path === "" || ENDS_IN_PARENT.test(path)) return path + "/";
  return path.slice(0, path.lastIndexOf("/") + 1);
}

/** Section 5.2.4, in one pass. A rootless path has no hierarchy, and is returned as it is. */
export function removeDotSegments(path: string): string {
  if (!path.startsWith("/") || !DOT_SEGMENT.test(path)) return path;
  const kept: string[] = [];
  for (let start = 1, end = 0; end < path.length; start = end + 1) {
    end = path.indexOf("/", start);
    if (end < 0) end = path.length;
    const dots = countDots(path, start, end);
    if (dots === 2) kept.pop();
    if (dots === 0 || dots > 2) kept.push(path.slice(start, end));
    else if (end === path.length) kept.push("");
  }
  return "/" + kept.join("/");
}

/** How many dots, plain or encoded, make up a segment; 0 if it holds anything else. */
function countDots(path: string, start: number, end: number): number {
  let dots = 0;
  for (let index = start; index < end; dots++) {
    if (path[index] === ".") index++;
    else if (path.startsWith("%2E", index) || path.startsWith("%2e", index)) index += 3;
    else return 0;
  }
  return dots;
}
