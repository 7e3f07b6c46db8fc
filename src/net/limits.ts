import { DEFAULT_BODY_LIMIT, DEFAULT_HEAD_LIMIT } from "../http1/reader.ts";
import { checkNumber } from "../runtime/check.ts";

/** Sizes in bytes and times in milliseconds. `Infinity` turns one off. */
export interface Limits {
  /** A request line and its headers. Default 64 KiB. */
  headLimit?: number;
  /** A request body, also once decompressed. Default 8 MiB. */
  bodyLimit?: number;
  /** All request bodies held at once. Default 256 MiB. */
  bufferLimit?: number;
  /** Bytes a second, for a gathered body of over 16 KiB. Default 256; 0 turns it off. */
  minBodyRate?: number;
  /** From the first byte of a request to the end of its head. Default 30 s. */
  headTimeout?: number;
  /** Without progress on a body or a write. Default 30 s. */
  stallTimeout?: number;
  /** Between the requests of a connection. Default 75 s. */
  idleTimeout?: number;
  /** For a TLS handshake. Default 10 s. */
  handshakeTimeout?: number;
  /** For a shutdown, after which the remaining connections are closed. Default 10 s. */
  shutdownTimeout?: number;
  /** Connections open at once. Default 16,384. */
  maxConnections?: number;
}

export const DEFAULT_LIMITS: Readonly<Required<Limits>> = {
  headLimit: DEFAULT_HEAD_LIMIT,
  bodyLimit: DEFAULT_BODY_LIMIT,
  bufferLimit: 256 * 1024 * 1024,
  minBodyRate: 256,
  headTimeout: 30_000,
  stallTimeout: 30_000,
  idleTimeout: 75_000,
  handshakeTimeout: 10_000,
  shutdownTimeout: 10_000,
  maxConnections: 16_384,
};

/** For these, zero has a meaning. Elsewhere it is refused, since it is often meant as "no limit". */
const MAY_BE_ZERO = ["bodyLimit", "bufferLimit", "minBodyRate", "shutdownTimeout"];

/** `defaults`, with those replaced that `options` has. */
export function readLimits<Name extends string>(
  action: string,
  options: Partial<Record<NoInfer<Name>, number>>,
  defaults: Readonly<Record<Name, number>>,
): Record<Name, number> {
  const entries = Object.entries(defaults).map(([name, standard]) => {
    const value = options[name as Name] ?? standard;
    return [name, Math.floor(checkNumber(action, name, value, MAY_BE_ZERO.includes(name) ? 0 : 1))];
  });
  return Object.fromEntries(entries);
}
