import type { Reply } from "../message/reply.ts";
import type { Request } from "../message/request.ts";
import type { Response } from "../message/response.ts";
import { checkOptions, quote } from "../runtime/check.ts";
import { checkMethod } from "./method.ts";
import { parsePattern, type Pattern } from "./pattern.ts";

/** The parts of a middleware step, each optional. */
export interface Hooks<Context = unknown> {
  /** Runs before the handler. Return a request or nothing to go on, or an answer to stop. */
  before?: (
    ctx: Context,
    req: Request,
  ) => Request | Reply | null | void | Promise<Request | Reply | null | void>;
  /** Runs after the handler, for errors too, unless an earlier step answered. It may change `res`. */
  after?: (
    ctx: Context,
    req: Request,
    res: Response,
  ) => Reply | null | void | Promise<Reply | null | void>;
  /**
   * Runs outside the turn, on the response that is about to leave: also on a 413 or a 503, and once
   * a file is open. `elapsed` is the time since the request's head arrived, in milliseconds.
   */
  send?: (
    req: Request,
    res: Response,
    info: { readonly elapsed: number },
  ) => Response | null | void | Promise<Response | null | void>;
}

/** What middleware does: a function that runs before the handler, or an object of hooks. */
export type Step<Context = unknown> = NonNullable<Hooks<Context>["before"]> | Hooks<Context>;

/** Middleware as the server runs it. */
export interface Guard extends Readonly<Hooks> {
  readonly method: string;
  readonly pattern: Pattern;
}

export let guardOf: (middleware: Middleware<never>) => Guard;

const HOOKS = ["before", "after", "send"] as const;

function hooksOf(action: string, step: unknown): Hooks {
  if (typeof step === "function") return { before: step as Hooks["before"] };
  const hooks = step as Hooks | null | undefined;
  if (hooks?.constructor === Object) checkOptions(action, hooks, HOOKS);
  const given = HOOKS.map((name) => hooks?.[name]).filter((hook) => hook !== undefined);
  if (given.length > 0 && given.every((hook) => typeof hook === "function")) return hooks!;
  throw new TypeError(
    `Cannot ${action}: a step is (ctx, req) => … or { before, after, send }, found ${quote(step)}`,
  );
}

/**
 * A step that runs around the handlers of some paths, in the same turn. The method and the path may
 * be `"*"`, and `/api/*` covers `/api` and all below it.
 *
 * ```ts
 * import { HttpError, Middleware, Server } from "@amoeba/amoeba";
 *
 * new Server("127.0.0.1:3000", { open: false })
 *   .middleware(new Middleware("POST", "/orders/*", (ctx) => {
 *     if (!ctx.open) throw new HttpError(409, "the shop is closed");
 *   }));
 * ```
 */
export class Middleware<in Context = unknown> {
  readonly #guard: Guard;

  /** The method, or `"*"`. Middleware on GET also guards HEAD. */
  readonly method: string;
  /** The path, as it was written. */
  readonly path: string;

  static {
    guardOf = (middleware) => middleware.#guard;
  }

  /** Middleware for every method. */
  constructor(path: string, step: Step<Context>);
  /** Middleware for one method. */
  constructor(method: string, path: string, step: Step<Context>);
  constructor(...given: never[]) {
    const args: unknown[] = given;
    const [method, path, step] = (args.length > 2 ? args : ["*", ...args]) as [
      string,
      string,
      Step,
    ];
    const action = `add middleware on ${quote(path)}`;
    checkMethod(action, method);
    const pattern = parsePattern(action, path === "*" ? "/*" : path);
    const hooks = hooksOf(action, step);
    if (args.length > 3 || (hooks.before?.length ?? 0) > 2) {
      throw new TypeError(`Cannot ${action}: give one step, (ctx, req) => …, which has no next()`);
    }
    this.method = method;
    this.path = path;
    this.#guard = {
      method,
      pattern,
      before: hooks.before?.bind(hooks),
      after: hooks.after?.bind(hooks),
      send: hooks.send?.bind(hooks),
    };
  }
}

/** The same middleware at another path. */
export function moveMiddleware<Context>(
  from: Middleware<Context>,
  path: string,
): Middleware<Context> {
  const { before, after, send } = guardOf(from);
  return new Middleware(from.method, path, { before, after, send });
}
