// How requests and responses reach the descriptors of a socket that passes them.
import type { Incoming } from "../http/incoming.ts";

export interface Carrier {
  /** Those that the request owns. One that is taken out is no longer closed with it. */
  readonly received: number[];
  /** Leaves them open until `work` is over, also if the request is answered first. */
  keepUntil(work: Promise<void>): void;
  /** Takes copies of these for the response. */
  attach(descriptors: readonly number[]): void;
}

/** A key among a request's values, so that other requests need no field for it. */
const CARRIER = {};

export function setCarrier(incoming: Incoming, carrier: Carrier): void {
  (incoming.values ??= new Map()).set(CARRIER, carrier);
}

export function carrierOf(incoming: Incoming): Carrier | null {
  return incoming.original.values?.get(CARRIER) as Carrier | undefined ?? null;
}
