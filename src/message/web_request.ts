// From our Request to the web platform's.
import { HttpError } from "../http/http_error.ts";
import type { Link } from "../http/incoming.ts";
import { encodePath, searchOf } from "../http/target.ts";
import { incomingOf, type Request } from "./request.ts";

/** The web's Request refuses these methods. */
const FORBIDDEN_METHOD = /^(?:CONNECT|TRACE|TRACK)$/i;

const links = new WeakMap<globalThis.Request, Link>();

/** Where a web request that was made here came from. A second argument would mean other things. */
export function linkOf(web: globalThis.Request): Link | null {
  return links.get(web) ?? null;
}

/** A web request for `path`, which is normalised, so that it reaches only what the guards saw. */
export function toWebRequest(request: Request, path: string): globalThis.Request {
  const { method, headers, target, signal } = request;
  const { link, authority, body, original } = incomingOf(request);
  if (FORBIDDEN_METHOD.test(method)) throw new HttpError(501, `${method} is not supported`);
  // The web's Request would turn "post" into POST, past a guard on POST.
  if (/^(?:get|head|post|put|delete|options|patch)$/i.test(method) && /[a-z]/.test(method)) {
    throw new HttpError(501, `methods are case-sensitive: use ${method.toUpperCase()}`);
  }
  // Parsed with the path, an empty host or one with a "/" would move it.
  const base = URL.parse(`${link.scheme}://${authority || "localhost"}`);
  if (base === null || base.href !== `${base.origin}/`) {
    throw new HttpError(400, "the Host header is not a host and port");
  }
  const hasBody = method !== "GET" && method !== "HEAD" && (body ?? original.upload) !== null;
  const web = new globalThis.Request(base.origin + encodePath(path) + searchOf(target), {
    method,
    headers: [...headers].filter(([name]) =>
      name !== "transfer-encoding" && name !== "expect" && (hasBody || name !== "content-length")
    ),
    // As bytes, a body keeps its length when the handler passes it to `fetch`.
    body: hasBody ? request.body ?? request.stream : null,
    signal,
  });
  links.set(web, link);
  return web;
}
