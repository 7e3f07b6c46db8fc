// The types of the route option `use`: what its entries are given, and what they leave in `req.use`.
import type { Reply } from "../message/reply.ts";
import type { Request } from "../message/request.ts";
import type { Step } from "./middleware.ts";

/**
 * The key of a type that no value has at run time.
 * @internal
 */
export declare const FINDS: unique symbol;

/** @internal */
export interface Finds<Context, User> {
  readonly [FINDS]?: (ctx: Context) => User;
}

/** A step that authenticates. In a route's `use`, it gives the user. */
export type Auth<Context = unknown, User = unknown> = Step<Context> & Finds<Context, User>;

/** @internal */
export type UseResults<Entries> = {
  readonly [Name in keyof Entries]: typeof FINDS extends keyof Entries[Name]
    ? Entries[Name] extends Finds<never, infer User> ? User : never
    : Entries[Name] extends (...args: never[]) => infer Result ? NoReply<Awaited<Result>>
    : unknown;
};

/**
 * An answer refuses the request, so it is never a result.
 * @internal
 */
export type NoReply<Result> = Exclude<Result, Reply>;

/**
 * The type of `req.use` for a route's options.
 * @internal
 */
export type Used<Options> = Options extends { readonly use: infer Entries } ? UseResults<Entries>
  : unknown;

/**
 * Types the entries of `use`. The compiler infers `Known` before it types a function that is written
 * in place, so such a function sees the results of auth entries and of functions that stand alone.
 * `First` is what the handler gets: the context, or the way to ask for a turn.
 * @internal
 */
export interface Uses<Context, First, Params, Known> {
  readonly use?: {
    // Of entries that are known only as a record, nothing can be checked.
    [Name in keyof Known]: string extends Name ? Known[Name]
      : typeof FINDS extends keyof Known[Name] ? Finds<Context, unknown>
      : (ctx: First, req: Request<Params, unknown, UseResults<Known>>) => unknown;
  };
}
