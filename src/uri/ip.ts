// IP addresses as hosts: the grammar of RFC 3986 section 3.2.2, and the text form of RFC 5952.
import { CLOSE_BRACKET, codeAt, COLON, DIGIT, HEXDIG, isIn, skip, USERINFO } from "./chars.ts";
import { Fault } from "./error.ts";

const DOT = 0x2e;
const GROUPS = 8;

/** Whether a host is four decimal numbers up to 255, without leading zeros. */
export function isIpv4(host: string): boolean {
  return scanIpv4(host, 0) === host.length;
}

/** Whether the IP literal whose `[` is at `start` has a version flag. */
export function isIpvFuture(text: string, start: number): boolean {
  return text[start + 1] === "v" || text[start + 1] === "V";
}

/** Scans the IP literal whose `[` is at `start`, and gives the index after its `]`. */
export function scanIpLiteral(text: string, start: number): number | Fault {
  const end = isIpvFuture(text, start) ? scanIpvFuture(text, start + 2) : scanIpv6(text, start + 1);
  if (typeof end !== "number") return end;
  return codeAt(text, end) === CLOSE_BRACKET ? end + 1 : new Fault(end, '"]" to end the address');
}

function scanIpv4(text: string, start: number): number | Fault {
  let index = start;
  for (let octet = 1;; octet++) {
    const end = skip(text, index, DIGIT);
    const digits = text.slice(index, end);
    if (digits === "" || Number(digits) > 255 || (digits.length > 1 && digits[0] === "0")) {
      return new Fault(index, "a number from 0 to 255 without a leading zero");
    }
    if (octet === 4) return end;
    if (codeAt(text, end) !== DOT) return new Fault(end, '"." in the IPv4 address');
    index = end + 1;
  }
}

function scanIpvFuture(text: string, start: number): number | Fault {
  const dot = skip(text, start, HEXDIG);
  if (dot === start) return new Fault(dot, "a hexadecimal IP version");
  if (codeAt(text, dot) !== DOT) return new Fault(dot, '"." after the IP version');
  const end = skip(text, dot + 1, USERINFO);
  return end > dot + 1 ? end : new Fault(end, "an address after the IP version");
}

function scanIpv6(text: string, start: number): number | Fault {
  let compressed = text.startsWith("::", start);
  let index = compressed ? start + 2 : start;
  // The groups that may still come. "::" stands for at least one.
  let room = compressed ? GROUPS - 1 : GROUPS;
  let mayEnd = compressed;
  while (room > 0) {
    if (!isIn(codeAt(text, index), HEXDIG)) {
      return mayEnd ? index : new Fault(index, "a hexadecimal group of an IPv6 address");
    }
    const end = skip(text, index, HEXDIG);
    if (codeAt(text, end) === DOT && (compressed ? room >= 2 : room === 2)) {
      return scanIpv4(text, index);
    }
    if (end - index > 4) return new Fault(index + 4, "at most four digits in an IPv6 group");
    if (--room === 0) return end;
    if (codeAt(text, end) !== COLON) {
      return compressed ? end : new Fault(end, '":", as an IPv6 address has eight groups or "::"');
    }
    mayEnd = !compressed && codeAt(text, end + 1) === COLON;
    if (mayEnd) {
      compressed = true;
      room--;
    }
    index = end + (mayEnd ? 2 : 1);
  }
  return index;
}

/** Rewrites a valid IPv6 address, given without brackets, as RFC 5952 recommends. */
export function canonicalIpv6(address: string): string {
  const [head, tail = []] = address.split("::").map(readGroups);
  const groups = [...head, ...new Array(GROUPS - head.length - tail.length).fill(0), ...tail];

  // Section 4.2: "::" takes the first of the longest runs of zeros, and never a single group.
  let runEnd = 0;
  let runLength = 1;
  for (let index = 0, zeros = 0; index < GROUPS; index++) {
    zeros = groups[index] === 0 ? zeros + 1 : 0;
    if (zeros > runLength) [runEnd, runLength] = [index + 1, zeros];
  }
  // Section 5: an IPv4-mapped address ends in dotted decimal.
  if (runEnd === 5 && runLength === 5 && groups[5] === 0xffff) {
    return "::ffff:" + groups.slice(6).flatMap((group) => [group >> 8, group & 0xff]).join(".");
  }
  const hex = groups.map((group) => group.toString(16));
  if (runLength === 1) return hex.join(":");
  return `${hex.slice(0, runEnd - runLength).join(":")}::${hex.slice(runEnd).join(":")}`;
}

function readGroups(text: string): number[] {
  if (text === "") return [];
  return text.split(":").flatMap((group) => {
    if (!group.includes(".")) return parseInt(group, 16);
    const [a, b, c, d] = group.split(".").map(Number);
    return [a << 8 | b, c << 8 | d];
  });
}
