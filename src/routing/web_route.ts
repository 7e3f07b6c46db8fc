// A handler of the web platform's Request and Response, as a concurrent route.
import { toWebRequest } from "../message/web_request.ts";
import { checkOptions, quote } from "../runtime/check.ts";
import { Route } from "./route.ts";

/** A handler as `Deno.serve` takes it, such as a Hono app's `fetch`. */
export type WebHandler = (
  request: globalThis.Request,
) => globalThis.Response | Promise<globalThis.Response>;

/** Options of {@linkcode Group.mount} for a web handler. */
export interface MountOptions {
  /** Whether the handler sees the whole path. By default it sees what is below the prefix. */
  keepPrefix?: boolean;
  /** Whether bodies reach it as they arrive. By default they are gathered first. */
  stream?: boolean;
  /** The most bytes in a body, in place of the server's `bodyLimit`. */
  bodyLimit?: number;
}

/** `prefix` has no slash at its end. */
export function webRoute(prefix: string, handler: WebHandler, options: MountOptions): Route {
  const action = `mount ${quote(prefix || "/")}`;
  checkOptions(action, options, ["keepPrefix", "stream", "bodyLimit"]);
  const { keepPrefix = false, ...routeOptions } = options;
  if (typeof keepPrefix !== "boolean") {
    throw new TypeError(`Cannot ${action}: keepPrefix must be true or false`);
  }
  const depth = keepPrefix ? 1 : prefix.split("/").length;
  return Route.concurrent("*", `${prefix}/*`, routeOptions, (_turn, request) => {
    return handler(toWebRequest(request, "/" + request.path.split("/").slice(depth).join("/")));
  });
}
