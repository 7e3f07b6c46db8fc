// The entries of a route's `use`, and what an auth step tells routes and documents about itself.
import type { Request } from "../message/request.ts";
import { quote } from "../runtime/check.ts";

/** How a client proves who it is, in the terms of OpenAPI 3.1 §4.8.27. */
export type SecurityScheme =
  | { readonly type: "http"; readonly scheme: string }
  | {
    readonly type: "apiKey";
    readonly in: "header" | "cookie";
    readonly name: string;
    readonly description?: string;
  };

/** What is behind the `before` of an auth step. */
export interface Authenticator {
  readonly scheme: SecurityScheme;
  /** Whether a request without credentials passes. */
  readonly optional: boolean;
  readonly needsContext: boolean;
  /** Gives the user, or an answer that refuses the request, or the promise of either. */
  identify(context: unknown, request: Request): unknown;
}

/** An entry of `use`. */
export interface Need {
  readonly name: string;
  /** Null for a function, which is called as the handler is. */
  readonly auth: Authenticator | null;
  readonly run: (first: unknown, request: Request) => unknown;
}

const authenticators = new WeakMap<object, Authenticator>();

/** Marks a `before` as that of an auth step. */
export function authenticates(before: object, authenticator: Authenticator): void {
  authenticators.set(before, authenticator);
}

export function authenticatorOf(before: unknown): Authenticator | null {
  return authenticators.get(before as object) ?? null;
}

/** The entries of the option `use`, in order; null if it has none. */
export function needsOf(action: string, use: unknown = {}): Need[] | null {
  const refuse = (reason: string) => new TypeError(`Cannot ${action}: ${reason}`);
  const isRecord = typeof use === "object" && use !== null && !Array.isArray(use);
  if (!isRecord || authenticatorOf((use as { before?: unknown }).before) !== null) {
    throw refuse("use must give each entry a name, as in { user: signedIn }");
  }
  const needs = Object.entries(use).map(([name, entry]): Need => {
    // An object lists such keys first, whatever the order in which they were written.
    if (/^\d+$/.test(name)) throw refuse(`use.${name} would run out of order; name it with a word`);
    const auth = authenticatorOf(entry?.before);
    if (auth !== null) return { name, auth, run: auth.identify };
    if (typeof entry === "function" && entry.length <= 2) return { name, auth, run: entry };
    throw refuse(
      `use.${name} must be auth middleware or a function, (ctx, req) => value, found ` +
        `${quote(entry)}; add other middleware with .middleware()`,
    );
  });
  return needs.length === 0 ? null : needs;
}
