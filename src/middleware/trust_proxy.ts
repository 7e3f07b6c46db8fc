import { type Request, type RequestChanges, RequestKey, type Step } from "../../mod.ts";
import { withoutContext } from "../routing/middleware.ts";
import { checkNumber, checkOptions, listOf, quote } from "../runtime/check.ts";
import { hopsOf } from "./forwarded.ts";
import { type Ip, type Network, parseEndpoint, parseIp, parseNetwork } from "./ip.ts";
import { checkToken } from "./lists.ts";

/** Options of {@linkcode trustProxy}. */
export interface TrustProxyOptions {
  /** Your proxies: addresses, ranges like `10.0.0.0/8`, `"loopback"`, `"private"` or `"unix"`. */
  proxies: string | readonly string[];
  /** The one header in which they report the client. Default `X-Forwarded-For`. */
  header?: string;
  /** The most proxies that a request passes, where their addresses do not tell. Default any. */
  hops?: number;
}

/** The client's address for the access log, which also sees requests that no `before` has. */
export const CLIENT_ADDRESS: RequestKey<Deno.NetAddr | null> = new RequestKey("client address");

const ACTION = "set up trustProxy";
const NAMED = new Map([
  ["loopback", ["127.0.0.0/8", "::1"]],
  ["localhost", ["127.0.0.0/8", "::1"]],
  ["private", ["10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "fc00::/7"]],
  ["unix", []],
]);

function networkOf(text: string): Network {
  const network = parseNetwork(text);
  if (network !== null) return network;
  throw new TypeError(
    `Cannot ${ACTION}: ${quote(text)} in proxies is not an IP address without a port, ` +
      'a range like "10.0.0.0/8", "loopback", "private" or "unix"',
  );
}

function readOptions(options: TrustProxyOptions) {
  checkOptions(ACTION, options ?? {}, ["proxies", "header", "hops"]);
  const names = listOf(ACTION, "proxies", options?.proxies ?? []).map((name) => name.toLowerCase());
  if (names.length === 0) {
    throw new TypeError(`Cannot ${ACTION}: give proxies, such as ["loopback"] or ["10.0.0.0/8"]`);
  }
  const networks = names.flatMap((name) => NAMED.get(name) ?? [name]).map(networkOf);
  const hops = checkNumber(ACTION, "hops", options.hops ?? Infinity, 1);
  if (hops === Infinity && networks.some((network) => network.everything)) {
    throw new TypeError(
      `Cannot ${ACTION}: if every address is a proxy, clients can choose their own; ` +
        "narrow proxies, or give hops",
    );
  }
  const header = checkToken(ACTION, "header", options.header ?? "X-Forwarded-For");
  return { networks, unix: names.includes("unix"), header, hops };
}

/**
 * Behind your proxies, makes `req.remoteAddr` and the scheme of `req.uri` those of the client: the
 * nearest hop that is not a proxy. What others claim is ignored.
 *
 * ```ts
 * import { Server } from "@amoeba/amoeba";
 * import { trustProxy } from "@amoeba/amoeba/middleware";
 *
 * new Server("127.0.0.1:3000", {}).middleware(trustProxy({ proxies: ["loopback"] }));
 * ```
 */
export function trustProxy(options: TrustProxyOptions): Step {
  const { networks, unix, header, hops } = readOptions(options);
  const isProxy = (ip: Ip | null) => ip !== null && networks.some((network) => network.has(ip));
  const resolved = new RequestKey<true>("proxies resolved");

  function resolve(req: Request): RequestChanges | null {
    // A second pass would take the client for the peer.
    if (req.get(resolved)) return null;
    req.set(resolved, true);
    const peer = req.remoteAddr;
    if (!(peer === null ? unix : isProxy(parseIp(peer.hostname)))) return null;

    const changes: RequestChanges = {};
    let passed = 0;
    for (const { address, scheme } of hopsOf(req.headers, header)) {
      if (scheme === "http" || scheme === "https") changes.scheme = scheme;
      const from = parseEndpoint(address);
      if (from !== null) {
        changes.remoteAddr = { transport: "tcp", hostname: from.ip.text, port: from.port };
      }
      // nginx writes "unix:" for a peer on a Unix socket.
      const trusted = from === null ? unix && address === "unix:" : isProxy(from.ip);
      if (!trusted || ++passed + 1 > hops) break;
    }
    req.set(CLIENT_ADDRESS, changes.remoteAddr ?? peer);
    return changes;
  }

  return {
    before: withoutContext((_ctx, req) => {
      const changes = resolve(req);
      return changes && req.with(changes);
    }),
    send: (req) => void resolve(req),
  };
}
