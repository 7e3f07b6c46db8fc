// The types that give a handler its parameters and validated values, and check what it answers.
import type { Schema } from "../body/schema.ts";
import type { HttpError } from "../http/http_error.ts";
import type { FromJson } from "../json/mod.ts";
import type { Reply } from "../message/reply.ts";
import type { Request } from "../message/request.ts";
import type { BODY_TYPES, Response } from "../message/response.ts";
import type { Used, UseResults, Uses } from "./use_types.ts";

/** Options of a {@linkcode Route}. */
export interface RouteOptions {
  /**
   * What the route needs: auth middleware, or functions that are called as the handler is. They run
   * in order, after the middleware and before validation, and their results are `req.use`.
   */
  use?: { readonly [name: string]: object };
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
  /** The route's name in OpenAPI, in place of one made from its method and path. */
  operationId?: string;
  /** One line on what the route does, for OpenAPI. */
  summary?: string;
  /** More on it, for OpenAPI. */
  description?: string;
  /** Groups routes in OpenAPI. */
  tags?: readonly string[];
  /**
   * By status, a description, the schema of the JSON body or both. They go into OpenAPI, type the
   * data of `Response.json`, and are checked where the server has `checkResponses`.
   */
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

/**
 * The parameters that a group gets from where it is mounted. Any, where the path is not a literal.
 * @internal
 */
export type MountParams<Path extends string, Outer> = string extends Path ? never
  : PathParams<Path> & Outer;

/** The type of `req.valid` for a route's options. */
export type Validated<Options> = {
  readonly [Part in keyof Options & ("json" | "query" | "params")]: Options[Part] extends
    { readonly "~standard": { readonly types?: { readonly output: infer Output } | undefined } }
    ? Output
    : Options[Part] extends FromJson<infer Output> ? Output
    : unknown;
};

/** The request of a route with these options, for a handler that stands alone. */
export type RouteRequest<Options, Path extends string = string, Prefix = unknown> = Request<
  PathParams<Path> & Prefix,
  Validated<Options>,
  Used<Options>
>;

/**
 * Data that is sent as a `T` is: it may be read-only, and a `Date` is text.
 * @internal
 */
export type Sendable<T> = T extends string ? (string extends T ? T | Date : T)
  : T extends number | bigint | boolean | null | undefined | Date ? T
  : T extends readonly (infer Item)[]
    ? Item[] extends T ? readonly Sendable<Item>[] : { readonly [K in keyof T]: Sendable<T[K]> }
  : T extends object ? { readonly [K in keyof T]: Sendable<T[K]> }
  : T;

/**
 * The data that an entry of `responses` allows.
 * @internal
 */
export type DeclaredData<Entry> = Entry extends
  { readonly "~standard": { readonly types?: { readonly output: infer Output } | undefined } }
  ? Sendable<Output>
  : Entry extends { readonly json: infer Json } ? DeclaredData<Json>
  : unknown;

/**
 * A response that was not made by `Response.json`, as far as its type tells.
 * @internal
 */
export interface PlainResponse extends Response {
  readonly [BODY_TYPES]: { readonly response: true; readonly json?: undefined };
}

/**
 * One whose data, if its status has a schema in `Responses`, is of that schema's type.
 * @internal
 */
export interface DeclaredResponse<Responses> extends Response {
  readonly [BODY_TYPES]:
    & { readonly response: true }
    & { readonly [Status in keyof Responses]?: DeclaredData<Responses[Status]> };
}

/**
 * What the handler of a route may answer. The plain kinds stand outside the condition, so that they
 * pass where `Options` is generic.
 * @internal
 */
export type ReplyFor<Options> =
  | (Options extends { readonly responses: infer Responses } ? DeclaredResponse<Responses> : Reply)
  | PlainResponse
  | globalThis.Response
  | HttpError;

/**
 * `Options`, with the entries of its `use` checked. `Known` and `Stream` are there to be inferred.
 * @internal
 */
export type OptionsFor<Context, Params, Options, Known, Stream> =
  & Options
  & {
    readonly stream?: Stream;
    readonly idempotent?: boolean | {
      scope(req: Request<Params, unknown, UseResults<Known>>): string | number | bigint;
    };
  }
  & Uses<Context, [Stream] extends [true] ? Turn<Context> : Context, Params, Known>;

/** Runs a function in a turn of its own, and resolves to its result once that is committed. */
export type Turn<Context> = <T>(work: (ctx: Context) => T) => Promise<Awaited<T>>;

/** Answers a request. It has the context to itself until it returns or its promise settles. */
export type Handler<Context, Path extends string = string, Options = unknown, Prefix = unknown> = (
  // Where `stream` is only known to be a boolean, the handler may get either.
  ctx: Options extends { stream: true } ? Turn<Context>
    : true extends Options[keyof Options & "stream"] ? Context | Turn<Context>
    : Context,
  req: RouteRequest<Options, Path, Prefix>,
) => ReplyFor<Options> | Promise<ReplyFor<Options>>;
