// The types that give a handler its parameters and validated values.
import type { Schema } from "../body/schema.ts";
import type { FromJson } from "../json/mod.ts";
import type { Reply } from "../message/reply.ts";
import type { Request } from "../message/request.ts";

/** Options of a {@linkcode Route}. */
export interface RouteOptions {
  /** Checks the JSON body; the result is `req.valid.json`. */
  json?: Schema | FromJson<unknown>;
  /** Checks the query, where a repeated name gives an array; the result is `req.valid.query`. */
  query?: Schema;
  /** Checks the path's parameters; the result is `req.valid.params`. */
  params?: Schema;
  /** The most bytes in this route's body, in place of the server's `bodyLimit`. */
  bodyLimit?: number;
  /** Gives the body as `req.stream`, as it arrives. The route is then a concurrent one. */
  stream?: boolean;
  /** In cells: gives the keys of further cells for the same turn, which are then `cell.others`. */
  also?: (req: Request) => readonly string[];
  /**
   * In cells: a repeat with the same `Idempotency-Key` gets the first response, for 24 hours.
   * `scope` names the caller, in place of the request's credentials.
   */
  idempotent?: boolean | { readonly scope: (req: Request) => string | number | bigint };
  /** One line on what the route does, for OpenAPI. */
  summary?: string;
  /** More on it, for OpenAPI. */
  description?: string;
  /** Groups routes in OpenAPI. */
  tags?: readonly string[];
  /** By status, a description, the schema of the JSON body or both, for OpenAPI. Not checked. */
  responses?: {
    readonly [status: number | string]:
      | string
      | Schema
      | { readonly description: string; readonly json?: Schema };
  };
}

/**
 * The names of the `:name` and `*name` segments of a path.
 * @internal
 */
export type ParamNames<Path> = Path extends `${infer Head}/${infer Tail}`
  ? ParamNames<Head> | ParamNames<Tail>
  : Path extends `${":" | "*"}${infer Name}` ? Exclude<Name, "">
  : never;

/** The type of `req.params` for a path. */
export type PathParams<Path extends string> = string extends Path ? Readonly<Record<string, string>>
  : { readonly [Name in ParamNames<Path>]: string };

/** The type of `req.valid` for a route's options. */
export type Validated<Options> = {
  readonly [Part in keyof Options & ("json" | "query" | "params")]: Options[Part] extends
    { readonly "~standard": { readonly types?: { readonly output: infer Output } | undefined } }
    ? Output
    : Options[Part] extends FromJson<infer Output> ? Output
    : unknown;
};

/** Runs a function in a turn of its own, and resolves to its result once that is committed. */
export type Turn<Context> = <T>(work: (ctx: Context) => T) => Promise<Awaited<T>>;

/** Answers a request. It has the context to itself until it returns or its promise settles. */
export type Handler<Context, Path extends string = string, Options = unknown> = (
  // Where `stream` is only known to be a boolean, the handler may get either.
  ctx: Options extends { stream: true } ? Turn<Context>
    : true extends Options[keyof Options & "stream"] ? Context | Turn<Context>
    : Context,
  req: Request<PathParams<Path>, Validated<Options>>,
) => Reply | Promise<Reply>;
