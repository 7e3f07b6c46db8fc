// Cookies (RFC 6265 and its revision). Values are percent-encoded, so that any text is safe in one.
import { checkOptions, quote } from "../runtime/check.ts";
import { isToken, trimBlanks } from "./syntax.ts";

/** Options of {@linkcode Response.cookie}. */
export interface CookieOptions {
  /** Seconds until the cookie expires, as in the header. By default it ends with the session. */
  maxAge?: number;
  /** When the cookie expires. */
  expires?: Date;
  /** The paths that get the cookie. Default `"/"`. */
  path?: string;
  /** A domain whose subdomains get the cookie too. By default only this host does. */
  domain?: string;
  /** Whether scripts are kept from reading it. Default true. */
  httpOnly?: boolean;
  /** Whether it travels only over HTTPS. By default it does if the request came over HTTPS. */
  secure?: boolean;
  /** Which cross-site requests carry it. Default `"Lax"`. */
  sameSite?: "Strict" | "Lax" | "None";
  /** Whether it is stored apart for each site that embeds this one. Default false. */
  partitioned?: boolean;
}

const OPTIONS = "maxAge expires path domain httpOnly secure sameSite partitioned".split(" ");

/** All but `cookie-octet` (§4.1.1), and "%". */
const ESCAPED = /[^!#$&-+\--:<-[\]-~]+/g;

// Browsers ignore an attribute of over 1024 bytes, which would change who gets the cookie.
const PATH = /^\/[!-:<-~]{0,1023}$/;
/** A leading dot is ignored, but no host matches a trailing one (§4.1.2.3). */
const DOMAIN = /^(?=.{1,255}$)\.?[\w-]+(?:\.[\w-]+)*$/;

const UTF_8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Browsers drop a cookie whose name and value are longer. */
const MAX_SIZE = 4096;

/** The value of the first cookie of this name, which is the one with the longest path; or null. */
export function readCookie(header: string | null, name: string): string | null {
  for (const pair of header?.split(";") ?? []) {
    const equals = pair.indexOf("=");
    if (equals === -1 || trimBlanks(pair, 0, equals) !== name) continue;
    return decodeValue(trimBlanks(pair, equals + 1).replace(/^"(.*)"$/, "$1"));
  }
  return null;
}

/** Decodes as far as it can: a page's script may have stored raw UTF-8, or a bare "%". */
function decodeValue(value: string): string {
  try {
    if (/[\x80-\xff]/.test(value)) {
      value = UTF_8.decode(Uint8Array.from(value, (byte) => byte.charCodeAt(0)));
    }
    return decodeURIComponent(value);
  } catch {
    return value;
  }
}

/** A `Set-Cookie` value, and whether `Secure` is still to be added for a request over HTTPS. */
export function writeCookie(
  name: string,
  value: string,
  options: CookieOptions,
): { line: string; secureOverHttps: boolean } {
  const action = `set cookie ${quote(name)}`;
  const refuse = (reason: string) => new TypeError(`Cannot ${action}: ${reason}`);
  checkOptions(action, options, OPTIONS);
  const { maxAge, expires, path = "/", domain, httpOnly = true, sameSite = "Lax" } = options;

  for (const flag of ["httpOnly", "secure", "partitioned"] as const) {
    if (options[flag] === undefined || typeof options[flag] === "boolean") continue;
    throw refuse(`${flag} must be true or false, found ${quote(options[flag])}`);
  }
  if (!isToken(name)) throw refuse("a name has only letters, digits and !#$%&'*+-.^_`|~");
  if (typeof value !== "string") throw refuse(`the value ${quote(value)} is not a string`);
  const parts = [`${name}=${value.toWellFormed().replace(ESCAPED, encodeURIComponent)}`];
  if (parts[0].length - 1 > MAX_SIZE) {
    throw new RangeError(`Cannot ${action}: browsers drop a cookie of over ${MAX_SIZE} bytes`);
  }

  if (maxAge !== undefined) {
    if (!Number.isSafeInteger(maxAge) || maxAge < 0) throw refuse("maxAge must be whole seconds");
    // A server's grammar has no Max-Age of 0 (§4.1.1).
    parts.push(maxAge > 0 ? `Max-Age=${maxAge}` : "Expires=Thu, 01 Jan 1970 00:00:00 GMT");
  }
  if (expires !== undefined && maxAge !== 0) {
    // Browsers read no other years (§5.1.1), and would keep the cookie for the session.
    const year = expires instanceof Date ? expires.getUTCFullYear() : NaN;
    if (!(year >= 1601 && year <= 9999)) throw refuse("expires must be a Date from 1601 to 9999");
    parts.push(`Expires=${expires.toUTCString()}`);
  }
  if (domain !== undefined) {
    if (typeof domain !== "string" || !DOMAIN.test(domain)) {
      throw refuse(
        `the domain ${quote(domain)} must be an ASCII host name, without scheme, port or final dot`,
      );
    }
    parts.push(`Domain=${domain}`);
  }
  if (!PATH.test(path)) {
    throw refuse(
      `the path ${quote(path)} must start with "/", be percent-encoded as in a URL, ` +
        `and have no ";" and at most 1024 bytes`,
    );
  }
  parts.push(`Path=${path}`);
  if (httpOnly) parts.push("HttpOnly");
  if (!/^(Strict|Lax|None)$/.test(sameSite)) throw refuse(`sameSite is "Strict", "Lax" or "None"`);
  parts.push(`SameSite=${sameSite}`);
  if (options.partitioned) parts.push("Partitioned");

  if (/^__Host-/i.test(name) && (domain !== undefined || path !== "/")) {
    throw refuse(`browsers drop a __Host- cookie that has a domain, or a path other than "/"`);
  }
  if (/^__(Host-)?Http-/i.test(name) && !httpOnly) {
    throw refuse("browsers drop a cookie with this prefix unless it is httpOnly");
  }
  const needsSecure = /^__(Host|Http|Secure)-/i.test(name) || sameSite === "None" ||
    options.partitioned;
  if (needsSecure && options.secure === false) throw refuse("browsers drop it unless it is secure");
  if (needsSecure || options.secure) parts.push("Secure");
  return { line: parts.join("; "), secureOverHttps: !needsSecure && options.secure === undefined };
}
