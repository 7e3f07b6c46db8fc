// What a well-formed head still asks of a server: `Host`, `Expect` and `Connection`.
import { HttpError } from "../http/http_error.ts";
import type { Incoming } from "../http/incoming.ts";
import { tokenList } from "../http/syntax.ts";
import { authorityOf } from "../http/target.ts";
import { scanIpLiteral } from "../uri/ip.ts";

/** A DNS name or an IPv4 address, and a port: most are, and this takes half the time. */
const USUAL_HOST = /^[\w.-]+(?::\d*)?$/;
const NAMED_HOST = /^(?:[\w.~!$&'()*+,;=-]|%[0-9A-Fa-f]{2})+(?::\d*)?$/;
/** Some clients leave the zone of a link-local address in. */
const BRACKETED_HOST = /^(\[[^%\]]+)(?:%[\w.%~-]+)?\](?::\d*)?$/;

/** Most requests name the host that the one before them did. */
let latestHost = "localhost";

/** `uri-host [ ":" port ]` (RFC 9110 §7.2). */
function isHost(text: string): boolean {
  if (text === latestHost) return true;
  if (USUAL_HOST.test(text)) {
    latestHost = text;
    return true;
  }
  if (text[0] !== "[") return NAMED_HOST.test(text);
  const address = BRACKETED_HOST.exec(text)?.[1];
  return address !== undefined && scanIpLiteral(`${address}]`, 0) === address.length + 1;
}

/** Throws unless the request names its resource as RFC 9112 §3.2 requires. */
export function checkTarget({ method, target, version, headers, link }: Incoming): void {
  const host = headers.get("host");
  if (host === null) {
    if (version === "1.1") throw new HttpError(400, "an HTTP/1.1 request needs a Host header");
  } else if (!isHost(host) && host !== "") {
    const fault = host.includes(", ") ? "is repeated" : "is not a host and port";
    throw new HttpError(400, `the Host header ${fault}`);
  }
  if (method === "CONNECT") throw new HttpError(501, "CONNECT is not supported");
  if (target[0] === "/" || (target === "*" && method === "OPTIONS")) return;
  if (!/^https?:/i.test(target) || !isHost(authorityOf(target) ?? "")) {
    throw new HttpError(400, `the target must start with "/", or be an http URL without a user`);
  }
  // RFC 9110 §7.4.
  if (link.scheme === "http" && /^https:/i.test(target)) {
    throw new HttpError(421, "the target is an https URL, but this connection does not use TLS");
  }
}

/** Whether the client waits for `100 Continue`. HTTP/1.0 never does (RFC 9110 §10.1.1). */
export function expectsContinue({ headers, version }: Incoming): boolean {
  const value = headers.get("expect");
  if (value === null) return false;
  const expectations = tokenList(value);
  if (expectations.some((expectation) => expectation !== "100-continue")) {
    throw new HttpError(417, "the only supported expectation is 100-continue");
  }
  return expectations.length > 0 && version === "1.1";
}

/** Whether the client means to send another request (RFC 9112 §9.3). */
export function keepsAlive({ headers, version }: Incoming): boolean {
  const value = headers.get("connection");
  if (value === null) return version === "1.1";
  if (value === "keep-alive") return true;
  const options = tokenList(value);
  return !options.includes("close") && (version === "1.1" || options.includes("keep-alive"));
}
