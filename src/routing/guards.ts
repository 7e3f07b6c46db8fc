// Which middleware applies to a request. Most of that is known per route, and worked out once.
import { appliesTo } from "./method.ts";
import type { Guard } from "./middleware.ts";
import { covers, diverge, matchPattern, type Pattern } from "./pattern.ts";

/**
 * The values of a guard's holes, or null. A wildcard hands `a%2Fb` on as `a/b`, and file systems
 * and proxies read `a//b` as `a/b`, so a guard on `/a/b` covers those spellings too.
 */
export function matchGuard({ pattern }: Guard, path: string): string[] | null {
  return matchPattern(pattern, path) ??
    (/%2F|\/\//.test(path) ? matchPattern(pattern, path.replace(/(?:%2F|\/)+/g, "/")) : null);
}

/** The middleware that may apply to one route, in registration order. */
export class Candidates {
  readonly #guards: readonly Guard[];
  /** Whether all of them apply to every request for the route. */
  readonly #certain: boolean;

  constructor(all: readonly Guard[], method: string, pattern: Pattern) {
    this.#guards = all.filter((guard) =>
      (appliesTo(guard.method, method) || appliesTo(method, guard.method)) &&
      !diverge(guard.pattern, pattern)
    );
    this.#certain = this.#guards.every((guard) =>
      appliesTo(guard.method, method) && covers(guard.pattern, pattern)
    );
  }

  select(method: string, path: string): readonly Guard[] {
    if (this.#certain) return this.#guards;
    return this.#guards.filter((guard) =>
      appliesTo(guard.method, method) && matchGuard(guard, path) !== null
    );
  }
}
