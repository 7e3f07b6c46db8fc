import type { Reply } from "../message/reply.ts";
import type { Request } from "../message/request.ts";
import type { Response } from "../message/response.ts";
import { checkOptions, quote } from "../runtime/check.ts";
import { INNER } from "../runtime/inner.ts";
import type { Home } from "./home.ts";
import { checkMethod } from "./method.ts";
import { parsePattern, type Pattern } from "./pattern.ts";
import { authenticatorOf } from "./use.ts";

/** The parts of a middleware step, each optional. */
export interface Hooks<Context = unknown> {
  /** Runs once the head has arrived: with no body, no context and no turn. It gives what `before` does. */
  head?: (req: Request) => Request | Reply | null | void | Promise<Request | Reply | null | void>;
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

/** A step with the requests that it covers, and where it takes its turns. */
export interface PlacedStep extends Readonly<Hooks> {
  readonly method: string;
  readonly path: string;
  readonly pattern: Pattern;
  /** Null for the server's own. */
  readonly home: Home | null;
  /** How many homes deep it is mounted. */
  readonly depth: number;
}

type Before = NonNullable<Hooks["before"]>;

const HOOKS = ["head", "before", "after", "send"] as const;
const contextFree = new WeakSet<object>();

/** Marks a `before` that uses neither the context nor the body, so that it may run at the head. */
export function withoutContext<B extends (ctx: never, req: Request) => unknown>(before: B): B {
  contextFree.add(before);
  return before;
}

export function isContextFree(before: Before): boolean {
  return contextFree.has(before);
}

/** An instance of a class may have had a field of that name before it meant anything. */
function headOf(hooks: Hooks | null | undefined): Hooks["head"] {
  return hooks?.constructor === Object || typeof hooks?.head === "function"
    ? hooks.head
    : undefined;
}

function hooksOf(action: string, step: unknown): Hooks {
  if (typeof step === "function") return { before: step as Hooks["before"] };
  const hooks = step as Hooks | null | undefined;
  if (hooks?.constructor === Object) checkOptions(action, hooks, HOOKS);
  const given = [headOf(hooks), hooks?.before, hooks?.after, hooks?.send].filter((hook) =>
    hook !== undefined
  );
  if (given.length > 0 && given.every((hook) => typeof hook === "function")) return hooks!;
  throw new TypeError(
    `Cannot ${action}: a step is (ctx, req) => … or { head, before, after, send }, found ${
      quote(step)
    }`,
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
  readonly #step: PlacedStep;

  /** The method, or `"*"`. Middleware on GET also guards HEAD. */
  readonly method: string;
  /** The path, as it was written. */
  readonly path: string;

  /** @internal */
  get [INNER](): PlacedStep {
    return this.#step;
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
    const before = authenticatorOf(hooks.before) ? hooks.before : hooks.before?.bind(hooks);
    this.#step = {
      method,
      path,
      pattern,
      home: null,
      depth: 0,
      head: headOf(hooks)?.bind(hooks),
      before: before && isContextFree(hooks.before!) ? withoutContext(before) : before,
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
  const { head, before, after, send } = from[INNER];
  return new Middleware(from.method, path, { head, before, after, send });
}
