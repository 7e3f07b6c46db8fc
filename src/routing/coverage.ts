// Which middleware applies to a request. Most of that is known per route, and worked out once.
import { appliesTo, mayMeet } from "./method.ts";
import type { PlacedStep } from "./middleware.ts";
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

/** The values of a step's holes in the first reading that it matches, or null. */
function matchStep({ pattern }: PlacedStep, readings: string[]): string[] | null {
  for (const reading of readings) {
    const values = matchPattern(pattern, reading);
    if (values !== null) return values;
  }
  return null;
}

/** The values of the holes of a step that applies. Its wildcard is as it was sent, like a route's. */
export function valuesOf(step: PlacedStep, path: string, route: Pattern): string[] {
  const { holes } = step.pattern;
  const values = matchStep(step, readingsOf(path, route))!;
  const sent = matchPattern(step.pattern, path);
  return sent?.every((value, i) => holes[i].kind === "rest" || value === values[i]) ? sent : values;
}

/** The middleware that may apply to one route, in registration order. */
export class Candidates {
  readonly #pattern: Pattern;
  readonly #steps: readonly PlacedStep[];
  /** Whether all of them apply to every request for the route. */
  readonly #certain: boolean;

  constructor(all: readonly PlacedStep[], method: string, pattern: Pattern) {
    this.#pattern = pattern;
    this.#steps = all.filter((step) =>
      mayMeet(step.method, method) &&
      !diverge(step.pattern, pattern)
    );
    this.#certain = this.#steps.every((step) =>
      appliesTo(step.method, method) && covers(step.pattern, pattern)
    );
  }

  select(method: string, path: string): readonly PlacedStep[] {
    return this.#certain ? this.#steps : this.#filter(method, readingsOf(path, this.#pattern));
  }

  #filter(method: string, readings: string[]): PlacedStep[] {
    // A route for any method may hand "post" to `fetch`, which sends it as POST.
    const upper = method.toUpperCase();
    return this.#steps.filter((step) =>
      (appliesTo(step.method, method) || appliesTo(step.method, upper)) &&
      matchStep(step, readings) !== null
    );
  }
}
