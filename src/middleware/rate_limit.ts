import { HttpError, type Request, RequestKey, type Step } from "../../mod.ts";
import { withoutContext } from "../routing/middleware.ts";
import { checkNumber, checkOptions, quote } from "../runtime/check.ts";
import { Counters } from "./counters.ts";
import { parseIp } from "./ip.ts";

/** Options of {@linkcode rateLimit}. */
export interface RateLimitOptions<Context = unknown> {
  /** How many requests a client may make in a window. A function may give `Infinity` to exempt. */
  limit: number | ((ctx: Context, req: Request) => number);
  /** Milliseconds from a client's first request until its count starts again. Default 1 minute. */
  window?: number;
  /** Tells clients apart, say by user. By default, and where it gives null, the address does. */
  key?: (ctx: Context, req: Request) => string | number | bigint | null | undefined;
  /** IPv6 addresses that share this many leading bits are one client. Default 56. */
  ipv6Prefix?: number;
  /** How many clients are counted singly; further ones share as many counters. Default 100,000. */
  maxClients?: number;
}

interface Quota {
  readonly limit: number;
  readonly remaining: number;
  readonly seconds: number;
}

const ACTION = "set up rateLimit";
/** The tightest of the limits that a request has met. */
const QUOTA = new RequestKey<Quota>("quota");

function checkInteger(name: string, value: unknown, max: number): number {
  const number = checkNumber(ACTION, name, value, 1);
  if (Number.isInteger(number) && number <= max) return number;
  throw new RangeError(`Cannot ${ACTION}: ${name} must be an integer up to ${max}, found ${value}`);
}

function addressKey({ remoteAddr }: Request, ipv6Prefix: number): string {
  const hostname = remoteAddr?.hostname ?? "";
  const ip = hostname.includes(":") ? parseIp(hostname) : null;
  if (ip === null || ip.isV4) return `address ${ip?.text ?? hostname}`;
  return `network ${(ip.bits >> BigInt(128 - ipv6Prefix)).toString(16)}`;
}

function ownKey(key: unknown): string | null {
  if (key === null || key === undefined || key === "") return null;
  if (["string", "number", "bigint"].includes(typeof key)) return `key ${key}`;
  throw new TypeError(
    `Cannot limit the rate: key must return a string, a number or null, found ${quote(key)}`,
  );
}

/**
 * Answers 429 with `Retry-After` to a client that makes too many requests. Behind a proxy, put
 * `trustProxy` before it.
 *
 * ```ts
 * import { Server } from "@amoeba/amoeba";
 * import { rateLimit } from "@amoeba/amoeba/middleware";
 *
 * new Server("127.0.0.1:3000", {})
 *   .middleware("POST", "/login", rateLimit({ limit: 5, window: 60_000 }));
 * ```
 */
export function rateLimit<Context = unknown>(options: RateLimitOptions<Context>): Step<Context> {
  checkOptions(ACTION, options ?? {}, ["limit", "window", "key", "ipv6Prefix", "maxClients"]);
  const { limit, key, window = 60_000, ipv6Prefix = 56, maxClients = 100_000 } = options ?? {};
  if (typeof limit !== "function") checkNumber(ACTION, "limit", limit, 1);
  if (key !== undefined && typeof key !== "function") {
    throw new TypeError(`Cannot ${ACTION}: key must be (ctx, req) => …, found ${quote(key)}`);
  }
  checkInteger("ipv6Prefix", ipv6Prefix, 128);
  const counters = new Counters(
    checkInteger("window", window, Number.MAX_SAFE_INTEGER),
    // A Map holds 2^24 entries, its deleted ones included.
    checkInteger("maxClients", maxClients, 2 ** 23),
  );

  function before(ctx: Context, req: Request): HttpError | undefined {
    const given = typeof limit === "function" ? limit(ctx, req) : limit;
    const allowed = Math.floor(checkNumber("limit the rate", "limit", given, 0));
    if (allowed === Infinity) return;
    const now = Math.floor(performance.now());
    const counter = counters.of(ownKey(key?.(ctx, req)) ?? addressKey(req, ipv6Prefix), now);
    const refused = counter.count >= allowed;
    if (!refused) counter.count++;
    const remaining = Math.max(0, allowed - counter.count);
    const seconds = Math.ceil((counter.endsAt - now) / 1000);
    if (refused || remaining < (req.get(QUOTA)?.remaining ?? Infinity)) {
      req.set(QUOTA, { limit: allowed, remaining, seconds });
    }
    if (!refused) return;
    return new HttpError(429, `too many requests; try again in ${seconds} s`, {
      headers: { "Retry-After": seconds },
    });
  }

  return {
    before: typeof limit === "function" || key !== undefined ? before : withoutContext(before),
    send(req, res) {
      const quota = req.get(QUOTA);
      if (quota === null) return;
      res.header("X-RateLimit-Limit", quota.limit)
        .header("X-RateLimit-Remaining", quota.remaining)
        .header("X-RateLimit-Reset", quota.seconds);
    },
  };
}
