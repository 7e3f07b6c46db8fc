import { isToken } from "../http/syntax.ts";

const STANDARD = /^(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|TRACE|QUERY)$/i;

/** Throws unless `method` is `"*"` or a method that a client could send. */
export function checkMethod(action: string, method: unknown): void {
  if (!isToken(method)) {
    throw new TypeError(`Cannot ${action}: the first argument must be a method, such as "GET"`);
  }
  if (STANDARD.test(method) && method !== method.toUpperCase()) {
    throw new TypeError(
      `Cannot ${action}: methods are case-sensitive, so write "${method.toUpperCase()}"`,
    );
  }
}

/** Whether what is registered for `registered` applies to a request's method. GET covers HEAD. */
export function appliesTo(registered: string, method: string): boolean {
  return registered === method || registered === "*" || (registered === "GET" && method === "HEAD");
}

/** Whether some request has both methods, either of which may be `"*"`. */
export function mayMeet(a: string, b: string): boolean {
  return appliesTo(a, b) || appliesTo(b, a);
}
