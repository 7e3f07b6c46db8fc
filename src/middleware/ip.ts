// IP addresses as 128-bit numbers. IPv4 takes its mapped form (RFC 4291 §2.5.5.2), so that both
// spellings of one address are one number.

export interface Ip {
  readonly bits: bigint;
  /** The canonical text; dotted for IPv4, however it was written. */
  readonly text: string;
  readonly isV4: boolean;
}

/** Without leading zeros, which some programs read as octal. */
const OCTET = "(25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
const IPV4 = new RegExp(`^${OCTET}\\.${OCTET}\\.${OCTET}\\.${OCTET}$`);
const IPV6_AND_ZONE = /^([0-9a-f:.]{2,45})(?:%[\w.-]+)?$/i;
const MAPPED = 0xffffn;

/** An address without brackets or a port; or null. */
export function parseIp(text: string): Ip | null {
  const octets = IPV4.exec(text)?.slice(1);
  if (octets !== undefined) {
    const low = octets.reduce((sum, octet) => sum * 256 + Number(octet), 0);
    return { bits: MAPPED << 32n | BigInt(low), text, isV4: true };
  }
  const address = IPV6_AND_ZONE.exec(text)?.[1];
  const canonical = address && URL.parse(`http://[${address}]`)?.hostname.slice(1, -1);
  if (!canonical) return null;
  const [head, tail = []] = canonical.split("::").map((part) => part.split(":").filter(Boolean));
  const groups = [...head, ...new Array(8 - head.length - tail.length).fill("0"), ...tail];
  const bits = BigInt(`0x${groups.map((group) => group.padStart(4, "0")).join("")}`);
  if (bits >> 32n !== MAPPED) return { bits, text: canonical, isV4: false };
  const dotted = [24n, 16n, 8n, 0n].map((shift) => bits >> shift & 0xffn).join(".");
  return { bits, text: dotted, isV4: true };
}

/** An address as proxies write it: perhaps in brackets, perhaps with a port. Port 0 is none. */
export function parseEndpoint(text: string): { ip: Ip; port: number } | null {
  const whole = parseIp(text);
  if (whole !== null) return { ip: whole, port: 0 };
  const [, host = "", port] = /^\[(.*)\](?::([\w.-]+))?$/.exec(text) ??
    /^([^:]*):([\w.-]+)$/.exec(text) ?? /^(.*):(\d+)$/.exec(text) ?? [];
  const ip = parseIp(host);
  return ip && { ip, port: /^\d+$/.test(port) && Number(port) < 65536 ? Number(port) : 0 };
}

/** The addresses that share a prefix. */
export interface Network {
  /** Whether it holds every address of its family. */
  readonly everything: boolean;
  has(ip: Ip): boolean;
}

/** An address, or a range in CIDR notation; or null. */
export function parseNetwork(text: string): Network | null {
  const [, address = "", length] = /^\[?([^/\]]*)\]?(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const base = parseIp(address);
  const width = address.includes(":") ? 128 : 32;
  const shift = BigInt(width - Number(length ?? width));
  if (base === null || shift < 0n) return null;
  return {
    everything: shift >= (base.isV4 ? 32n : 128n),
    has: (ip) => ip.bits >> shift === base.bits >> shift,
  };
}
