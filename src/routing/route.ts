import { isSchema } from "../body/schema.ts";
import type { Request } from "../message/request.ts";
import { checkNumber, checkOptions, quote } from "../runtime/check.ts";
import { INNER } from "../runtime/inner.ts";
import { type CellOptions, readCellOptions } from "./cell_options.ts";
import { checkMethod } from "./method.ts";
import { parsePattern, type Pattern } from "./pattern.ts";
import type { Handler, OptionsFor, PathParams, RouteOptions, Turn } from "./route_types.ts";
import type { SocketSettings } from "./socket_route.ts";
import { type Need, needsOf } from "./use.ts";
import type { Uses } from "./use_types.ts";

/** A route as the server runs it. `first` is the context, or a `Turn` where it is concurrent. */
export interface Endpoint extends CellOptions {
  /** Its method and path, for the log; null for the answer to a request that has no route. */
  readonly name: string | null;
  readonly pattern: Pattern;
  readonly handler: (first: unknown, request: Request) => unknown;
  /** Whether the handler needs a turn of its own, runs in none, or shares any that steps take. */
  readonly turn: "own" | "none" | "any";
  readonly body: "whole" | "stream" | "unread";
  readonly bodyLimit: number | null;
  /** The options, if they have a schema. */
  readonly schemas: RouteOptions | null;
  /** The entries of `use`, if there are any. */
  readonly needs: readonly Need[] | null;
  readonly responses: RouteOptions["responses"];
  /** Set for a socket route, whose handler is not called. */
  readonly socket: SocketSettings | null;
  /** Set for a GET route that has only some of the paths that it matches, as a folder of files does. */
  readonly has?: (request: Request, params: Readonly<Record<string, string>>) => Promise<boolean>;
}

const OPTIONS = [
  ..."use json query params bodyLimit stream also idempotent".split(" "),
  ..."operationId summary description tags responses".split(" "),
];

export function checkSchema(action: string, part: string, schema: RouteOptions["json"]): void {
  if (schema === undefined || isSchema(schema)) return;
  if (part === "json" && typeof schema?.fromJson === "function") return;
  throw new TypeError(
    `Cannot ${action}: ${part} must be a Standard Schema, such as z.object({…}), ` +
      `found ${quote(schema)}`,
  );
}

function checkRouteOptions(action: string, options: RouteOptions): void {
  checkOptions(action, options, OPTIONS);
  const refuse = (reason: string) => new TypeError(`Cannot ${action}: ${reason}`);
  for (const part of ["json", "query", "params"] as const) checkSchema(action, part, options[part]);
  if (options.bodyLimit !== undefined) checkNumber(action, "bodyLimit", options.bodyLimit, 0);
  if (typeof (options.stream ?? false) !== "boolean") throw refuse("stream must be true or false");
  if (options.stream && options.json) throw refuse("a streamed body cannot have a json schema");
  if (!Array.isArray(options.tags ?? [])) throw refuse("tags must be an array of strings");
  if (typeof (options.operationId ?? "") !== "string" || options.operationId === "") {
    throw refuse(`operationId must be a name, found ${quote(options.operationId)}`);
  }
}

/**
 * A method and a path, and the handler that answers them. The method `"*"` takes any.
 *
 * ```ts
 * import { Response, Route, Server } from "@amoeba/amoeba";
 *
 * new Server("127.0.0.1:3000", { greeting: "Hello" })
 *   .route(new Route("GET", "/:name", (ctx, req) => Response.ok(ctx.greeting + req.params.name)));
 * ```
 */
export class Route<
  in Context = unknown,
  out Path extends string = string,
  out Options extends RouteOptions = RouteOptions,
  in Prefix = unknown,
  Known = unknown,
  const Stream = unknown,
> {
  readonly #endpoint: Endpoint;

  /** The method. */
  readonly method: string;
  /** The path, as it was written. */
  readonly path: Path;
  /** The options. */
  readonly options: Options;

  /** @internal */
  get [INNER](): Endpoint {
    return this.#endpoint;
  }

  /** Creates a route. A malformed one throws, naming the fix. */
  constructor(
    method: string,
    path: Path,
    handler: Handler<Context, Path, unknown, NoInfer<Prefix>>,
  );
  /** Creates a route with options. */
  constructor(
    method: string,
    path: Path,
    options: OptionsFor<Context, PathParams<Path> & NoInfer<Prefix>, Options, Known, Stream>,
    handler: Handler<Context, Path, Options, NoInfer<Prefix>>,
  );
  constructor(method: string, path: Path, ...rest: never[]) {
    const action = `add route ${quote(`${method} ${typeof path === "string" ? path : "…"}`)}`;
    const handler: Endpoint["handler"] | undefined = rest.at(-1);
    const options = (rest.length > 1 ? rest[0] ?? {} : {}) as Options;
    checkMethod(action, method);
    const pattern = parsePattern(action, path);
    if (typeof handler !== "function") {
      throw new TypeError(
        `Cannot ${action}: the last argument must be the handler, (ctx, req) => …`,
      );
    }
    if (rest.length > 2 || typeof options === "function") {
      throw new TypeError(
        `Cannot ${action}: a route has one handler; add others with .middleware()`,
      );
    }
    checkRouteOptions(action, options);
    this.method = method;
    this.path = path;
    this.options = options;
    this.#endpoint = {
      name: `${method} ${path}`,
      pattern,
      handler,
      turn: options.stream ? "none" : "own",
      body: options.stream ? "stream" : "whole",
      bodyLimit: options.bodyLimit ?? null,
      socket: null,
      schemas: options.json || options.query || options.params ? options : null,
      needs: needsOf(action, options.use),
      responses: options.responses,
      ...readCellOptions(action, options),
    };
  }

  /** A route that runs outside the turns. Its handler has no context, but can ask for short turns. */
  static concurrent<Context, Path extends string, Prefix = unknown>(
    method: string,
    path: Path,
    handler: Handler<Turn<Context>, Path, unknown, NoInfer<Prefix>>,
  ): Route<Context, Path, RouteOptions, Prefix>;
  /** A concurrent route with options. */
  static concurrent<
    Context,
    Path extends string,
    Options extends RouteOptions,
    Prefix = unknown,
    Known = unknown,
  >(
    method: string,
    path: Path,
    options: Options & Uses<Context, Turn<Context>, PathParams<Path> & NoInfer<Prefix>, Known>,
    handler: Handler<Turn<Context>, Path, Omit<Options, "stream">, NoInfer<Prefix>>,
  ): Route<Context, Path, Options, Prefix>;
  static concurrent(...args: never[]): Route {
    return withEndpoint(Reflect.construct(Route, args), { turn: "none" });
  }
}

/**
 * A route that fits a group with this context and these parameters in its prefix.
 * @internal
 */
export type RouteIn<Context, Prefix> = Route<Context, string, RouteOptions, Prefix>;

/** Changes how a route that has just been made is run. */
export function withEndpoint<R extends Route<never>>(route: R, changes: Partial<Endpoint>): R {
  Object.assign(route[INNER], changes);
  return route;
}

/** The same route at another path. */
export function moveRoute<Context>(route: Route<Context>, path: string): Route<Context> {
  const moved = new Route<Context>(
    route.method,
    path,
    route.options,
    route[INNER].handler as never,
  );
  const { name, pattern } = moved[INNER];
  return withEndpoint(moved, { ...route[INNER], name, pattern });
}
