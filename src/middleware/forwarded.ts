// What proxies report about the hops before them. A client writes the left end of these headers as
// it likes, so they are read from the right, and only as far as they are believed.
import type { ReadonlyHeaders } from "../../mod.ts";
import { tokenList } from "../http/syntax.ts";

/** Who connected to a proxy, and with which scheme. Both are unchecked text in lower case. */
export interface Hop {
  readonly address: string;
  readonly scheme: string | undefined;
}

/** Splits outside quoted strings, last part first: a client's stray quote cannot shift a proxy's. */
function* splitFromRight(text: string, separator: string): Generator<string> {
  let end = text.length, quoted = false;
  for (let i = end - 1; i >= -1; i--) {
    if (text[i] === '"' && !(quoted && text[i - 1] === "\\")) quoted = !quoted;
    if (i >= 0 && (quoted || text[i] !== separator)) continue;
    const part = text.slice(i + 1, end).trim();
    if (part !== "") yield part;
    end = i;
  }
}

/** RFC 7239 §4. */
function* standardHops(value: string): Generator<Hop> {
  for (const element of splitFromRight(value, ",")) {
    const pairs = [...splitFromRight(element, ";")];
    const valueOf = (name: string) =>
      pairs.find((pair) => pair.startsWith(name))?.slice(name.length).replace(/^"(.*)"$/, "$1");
    yield { address: valueOf("for=") ?? "", scheme: valueOf("proto=") };
  }
}

/** The hops that `header` reports, nearest first. */
export function* hopsOf(headers: ReadonlyHeaders, header: string): Generator<Hop> {
  let value = headers.get(header)?.toLowerCase() ?? "";
  // It always ends in a port, which could pass for the last group of an IPv6 address.
  if (header.toLowerCase() === "cloudfront-viewer-address") {
    value = value.replace(/^([\da-f:.]+):(\d+)$/, "[$1]:$2");
  }
  if (header.toLowerCase() === "forwarded") return yield* standardHops(value);
  // Most proxies set one scheme, but some add theirs to a list.
  const schemes = tokenList(headers.get("x-forwarded-proto"));
  if (value === "") yield { address: "", scheme: schemes.pop() };
  for (const address of splitFromRight(value, ",")) yield { address, scheme: schemes.pop() };
}
