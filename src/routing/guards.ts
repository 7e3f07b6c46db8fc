// Which middleware applies to a request. Most of that is known per route, and worked out once.
import { appliesTo } from "./method.ts";
import type { Guard } from "./middleware.ts";
import { covers, diverge, matchPattern, type Pattern, segmentEnd } from "./pattern.ts";

const HIDDEN_SLASH = /%2F|\/\//;

function flatten(path: string): string {
  return path.replace(/(?:%2F|\/)+/g, "/");
}

/**
 * What a path may come to mean behind a route, the likeliest first. Parameters hand `a%2Fb` on as
 * `a/b`, and the file systems and proxies behind a wildcard read `a//b` and `a/b/` as `a/b`.
 */
function readingsOf(path: string, { segments }: Pattern): string[] {
  const readings = HIDDEN_SLASH.test(path) ? [path, flatten(path)] : [path];
  if (segments.at(-1)?.kind !== "rest") return readings;
  let start = 0;
  for (let i = 1; i < segments.length; i++) start = segmentEnd(path, start + 1);
  const handed = readings.length === 1 ? path : path.slice(0, start) + flatten(path.slice(start));
  const twin = handed.endsWith("/") ? handed.slice(0, -1) || "/" : `${handed}/`;
  return [handed, ...readings, twin];
}

/** The values of a guard's holes in the first reading that it matches, or null. */
function matchGuard({ pattern }: Guard, readings: string[]): string[] | null {
  for (const reading of readings) {
    const values = matchPattern(pattern, reading);
    if (values !== null) return values;
  }
  return null;
}

/** The values of the holes of a guard that applies. Its wildcard is as it was sent, like a route's. */
export function guardValues(guard: Guard, path: string, route: Pattern): string[] {
  const { holes } = guard.pattern;
  const values = matchGuard(guard, readingsOf(path, route))!;
  const sent = matchPattern(guard.pattern, path);
  return sent?.every((value, i) => holes[i].kind === "rest" || value === values[i]) ? sent : values;
}

/** The middleware that may apply to one route, in registration order. */
export class Candidates {
  readonly #pattern: Pattern;
  readonly #guards: readonly Guard[];
  /** Whether all of them apply to every request for the route. */
  readonly #certain: boolean;

  constructor(all: readonly Guard[], method: string, pattern: Pattern) {
    this.#pattern = pattern;
    this.#guards = all.filter((guard) =>
      (appliesTo(guard.method, method) || appliesTo(method, guard.method)) &&
      !diverge(guard.pattern, pattern)
    );
    this.#certain = this.#guards.every((guard) =>
      appliesTo(guard.method, method) && covers(guard.pattern, pattern)
    );
  }

  select(method: string, path: string): readonly Guard[] {
    return this.#certain ? this.#guards : this.#filter(method, readingsOf(path, this.#pattern));
  }

  #filter(method: string, readings: string[]): Guard[] {
    // A route for any method may hand "post" to `fetch`, which sends it as POST.
    const upper = method.toUpperCase();
    return this.#guards.filter((guard) =>
      (appliesTo(guard.method, method) || appliesTo(guard.method, upper)) &&
      matchGuard(guard, readings) !== null
    );
  }
}
