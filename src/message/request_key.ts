/**
 * A typed slot in which middleware leaves a value for the handler of the same request.
 *
 * ```ts
 * import { Middleware, RequestKey, Response, Server } from "@amoeba/amoeba";
 *
 * const LANGUAGE = new RequestKey<string>("language");
 *
 * new Server("127.0.0.1:3000", {})
 *   .middleware(new Middleware("*", (_ctx, req) => req.set(LANGUAGE, req.cookie("lang") ?? "en")))
 *   .route("GET", "/", (_ctx, req) => Response.ok(req.require(LANGUAGE)));
 * ```
 */
export class RequestKey<T> {
  /** Names the key in error messages. Two keys of one name are still two keys. */
  readonly name: string;
  /** Ties the key to its value's type. It does not exist at run time. */
  declare protected readonly type: (value: T) => T;

  /** Creates a key. */
  constructor(name: string) {
    this.name = name;
  }
}
