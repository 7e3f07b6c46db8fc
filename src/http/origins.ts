// Origins as people type them, turned into a test of the `Origin` header as browsers write it.
import { listOf, quote } from "../runtime/check.ts";
import type { ReadonlyHeaders } from "./headers.ts";

/**
 * Some origins, such as `"https://app.example.com"` or `"https://*.example.com"`: a list, one text
 * with commas, or a function that is given the `Origin` header.
 */
export type Origins = string | readonly string[] | ((origin: string) => boolean);

type OriginTest = (origin: string) => boolean;

const SCHEME_AND_REST = /^([a-z][a-z0-9+.-]*:\/\/)(\*\.)?(.*)$/is;
const LABELS = /^[a-z0-9_-]+(?:\.[a-z0-9_-]+)*$/;

function testFor(action: string, typed: string): OriginTest {
  const fail = (reason: string) => new TypeError(`Cannot ${action}: ${quote(typed)} ${reason}`);
  if (typed === "null") throw fail("is an origin that any site can take on, so leave it out");
  if (typed === "*") throw fail("stands for every origin, so name the ones that you trust");
  const [, scheme, wildcard, rest] = SCHEME_AND_REST.exec(typed) ?? [];
  if (scheme === undefined) throw fail(`is not an origin: start it with "https://" or "http://"`);
  const url = URL.parse(scheme + rest);
  if (!url?.host || /\*|%2a/i.test(url.host)) {
    throw fail(`is not an origin, such as "https://example.com:8443" or "https://*.example.com"`);
  }
  // `url.origin` is "null" for the schemes of apps and extensions, such as capacitor://localhost.
  const start = `${url.protocol}//`, host = url.host.toLowerCase();
  if (url.pathname.length > 1 || url.search || url.hash || url.username || url.password) {
    throw fail(`is more than an origin: write "${start}${wildcard ?? ""}${host}"`);
  }
  if (wildcard === undefined) return (origin) => origin === start + host;
  return (origin) =>
    origin.startsWith(start) && origin.endsWith(`.${host}`) &&
    LABELS.test(origin.slice(start.length, -host.length - 1));
}

/** Checks the option `origins`, and gives the test that it stands for. */
export function originTest(action: string, origins: Origins): OriginTest {
  if (typeof origins !== "function") {
    const tests = listOf(action, "origins", origins).map((typed) => testFor(action, typed));
    return (origin) => tests.some((test) => test(origin));
  }
  return (origin) => {
    // Sandboxed frames and redirects say "null", which `new URL(origin)` would throw on.
    if (!URL.canParse(origin)) return false;
    const verdict: unknown = origins(origin);
    if (typeof verdict === "boolean") return verdict;
    throw new TypeError(
      `Cannot check an origin: origins must return true or false at once, found ${quote(verdict)}`,
    );
  };
}

interface Addressed {
  readonly headers: ReadonlyHeaders;
  readonly uri: { readonly scheme: string; readonly authority: string | null };
}

function isOwnOrigin(origin: string, { uri: { scheme, authority } }: Addressed): boolean {
  const page = URL.parse(origin);
  // A request that came as HTTP may have been HTTPS up to a proxy, but not the other way round.
  if (page?.protocol !== "https:" && page?.protocol !== `${scheme}:`) return false;
  return URL.parse(`${page.protocol}//${authority}`)?.host === page.host;
}

/** Whether a page of another origin has made a browser send the request. */
export function comesFromAnotherOrigin(req: Addressed): boolean {
  const site = req.headers.get("sec-fetch-site"), origin = req.headers.get("origin");
  if (site !== null) return site !== "same-origin" && site !== "none";
  // Browsers send Sec-Fetch-Site only to HTTPS and loopback addresses, and Origin everywhere.
  return origin !== null && !isOwnOrigin(origin, req);
}
