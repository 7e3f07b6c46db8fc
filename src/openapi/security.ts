// What operations ask of a caller, from the auth steps that cover their routes or stand in `use`.
import type { Route } from "../../mod.ts";
import type { Group } from "../routing/group.ts";
import { type Authenticator, authenticatorOf, type SecurityScheme } from "../routing/use.ts";
import { INNER } from "../runtime/inner.ts";

/** Alternatives, each with the schemes that are all needed (OpenAPI 3.1 §4.8.30). */
export type Requirements = Record<string, []>[];

type Demand = Pick<Authenticator, "scheme" | "optional">;

function nameOf(scheme: SecurityScheme): string {
  if (scheme.type === "http") return `${scheme.scheme}Auth`;
  const name = scheme.in === "cookie" ? `${scheme.name}Cookie` : scheme.name;
  // §4.8.7.1 allows no other characters.
  return name.replace(/[^\w.-]+/g, "_");
}

export class Security {
  readonly schemes: Record<string, SecurityScheme> = {};
  /** Null for a bare list of routes, which has no middleware. */
  readonly #group: Group<never> | null;

  constructor(source: object) {
    this.#group = INNER in source ? source as Group<never> : null;
  }

  /** Undefined where a route has no auth step. */
  of(route: Route<never>): Requirements | undefined {
    const demands = this.#demandsOf(route);
    if (demands.length === 0) return undefined;
    const requirement = (of: Demand[]) =>
      Object.fromEntries(of.map(({ scheme }): [string, []] => [this.#add(scheme), []]));
    const all = requirement(demands), least = requirement(demands.filter((d) => !d.optional));
    return Object.keys(least).length === Object.keys(all).length ? [all] : [all, least];
  }

  #demandsOf(route: Route<never>): Demand[] {
    const steps = this.#group?.[INNER].table.stepsAround(route) ?? [];
    const fromSteps = steps.flatMap(({ step, always }) => {
      const auth = authenticatorOf(step.before);
      return auth === null ? [] : { scheme: auth.scheme, optional: auth.optional || !always };
    });
    return [...fromSteps, ...(route[INNER].needs ?? []).flatMap(({ auth }) => auth ?? [])];
  }

  #add(scheme: SecurityScheme): string {
    for (let count = 1;; count++) {
      const name = nameOf(scheme) + (count === 1 ? "" : count);
      if (!Object.hasOwn(this.schemes, name)) this.schemes[name] = scheme;
      if (JSON.stringify(this.schemes[name]) === JSON.stringify(scheme)) return name;
    }
  }
}
