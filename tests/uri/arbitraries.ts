// Generators for the property tests, and an oracle that shares no code with the scanner.
import * as fc from "fast-check";
import { checkProperty } from "../support/property.ts";

export function law(name, arbitraries, check, runs = 2000) {
  Deno.test(name, () => checkProperty(fc.property(...arbitraries, check), runs));
}

// RFC 3986 appendix A, rule by rule.
const plain = "A-Za-z0-9\\-._~!$&'()*+,;=";
const charOr = (extra) => `(?:[${plain}${extra}]|%[0-9A-Fa-f]{2})`;
const pchar = charOr(":@");
const octet = "(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
const h16 = "[0-9A-Fa-f]{1,4}";
const ls32 = `(?:${h16}:${h16}|${octet}(?:\\.${octet}){3})`;
const upTo = (count) => `(?:(?:${h16}:){0,${count}}${h16})?`;
const ipv6 = [
  `(?:${h16}:){6}${ls32}`,
  `::(?:${h16}:){5}${ls32}`,
  ...[0, 1, 2, 3, 4].map((count) => `${upTo(count)}::(?:${h16}:){${4 - count}}${ls32}`),
  `${upTo(5)}::${h16}`,
  `${upTo(6)}::`,
].join("|");
const hostRule = `(?:\\[(?:${ipv6}|[vV][0-9A-Fa-f]+\\.[${plain}:]+)\\]|${charOr("")}*)`;
const abempty = `(?:/${pchar}*)*`;
const rooted = `//(?:${charOr(":")}*@)?${hostRule}(?::\\d*)?${abempty}|/(?:${pchar}+${abempty})?`;
const tail = `(?:\\?${charOr(":@/?")}*)?(?:#${charOr(":@/?")}*)?`;
export const URI = new RegExp(
  `^[A-Za-z][A-Za-z0-9+.-]*:(?:${rooted}|${pchar}+${abempty}|)${tail}$`,
);
export const RELATIVE_REF = new RegExp(`^(?:${rooted}|${charOr("@")}+${abempty}|)${tail}$`);

const joined = (pieces, maxLength, separator = "") =>
  fc.array(fc.constantFrom(...pieces), { maxLength, size: "max" }).map((a) => a.join(separator));
const optional = (arbitrary) => fc.option(arbitrary, { freq: 2, nil: "" });

/** Text dense in delimiters, of which some is a valid reference and most is nearly one. */
export const nearReference = fc.tuple(
  fc.constantFrom("", "//", "http://", "a:", "/"),
  joined([..."aZ19:/?#@[]%.+\\ é\n\0|", "//", "%2f", "%4", "[::1]", "[v1.a]", "😀", "\ud800"], 8),
).map((pieces) => pieces.join(""));

export const nearIpv6 = joined(
  ["0", "0", "1", "aB", "ffff", "00c0", "1", "2", "", "", "12345", "1.2.3.4", "1.2.3.256", "g"],
  10,
  ":",
);

export const ipv6Groups = fc.array(fc.constantFrom(0, 0, 0, 1, 0xab, 0xffff), {
  minLength: 8,
  maxLength: 8,
});

const word = joined([..."aZ0-._~!&=+", "%41", "%7e", "%2f", "%C3%a9", "%25", "%FF"], 4);
const scheme = fc.constantFrom("http:", "HTTPS:", "foo:", "a+b.c-1:");
const host = fc.oneof(
  word,
  fc.constantFrom("127.0.0.1", "[::1]", "[V1.Ab]", "[0::FFFF:1.2.3.4]"),
  ipv6Groups.map((groups) => `[${groups.map((group) => group.toString(16)).join(":")}]`),
);
const authority = fc.tuple(
  optional(word.map((text) => `${text}:p@`)),
  host,
  fc.constantFrom("", "", ":", ":80", ":0443", ":8080"),
).map((pieces) => "//" + pieces.join(""));
const segment = fc.oneof(word, fc.constantFrom("", ".", "..", "%2E", ".%2e", "...", "a:b", "@"));
const path = fc.tuple(fc.constantFrom("", "/"), fc.array(segment, { maxLength: 5 }))
  .map(([root, segments]) => root + segments.join("/"));
const suffix = (delimiter) => optional(word.map((text) => delimiter + text));
const valid = (...pieces) =>
  fc.tuple(...pieces).map((texts) => texts.join(""))
    .filter((text) => URI.test(text) || RELATIVE_REF.test(text));

export const absoluteUri = valid(scheme, optional(authority), path, suffix("?"));
export const reference = fc.oneof(
  valid(optional(scheme), optional(authority), path, suffix("?"), suffix("#")),
  valid(path, suffix("?"), suffix("#")),
);
