// A connection's states. It has one request at a time, so responses keep their order.
//
//   HANDSHAKE → IDLE → HEAD → ANSWER ⇄ BODY
//                ↑              │
//                ├──────────────┼→ HANDED_OVER
//                └─── SKIP ←────┴→ LAST_WRITE → LINGER → CLOSED
//
// Any state may lead to LAST_WRITE or CLOSED.
import type { Limits } from "./limits.ts";

export interface State {
  /** What becomes of input: it is taken as a head or a body, left for later, or dropped. */
  readonly input: "head" | "body" | "leave" | "skip" | "drop" | "none";
  /** How long the client has to send. */
  readonly patience: keyof Limits | number;
  /** Whether each read starts that time afresh. */
  readonly renews: boolean;
  /** When the time is up: close at once, end after what is being written, or answer 408. */
  readonly overdue: "close" | "end" | "refuse";
}

function state(
  input: State["input"],
  patience: State["patience"],
  renews: boolean,
  overdue: State["overdue"],
): State {
  return { input, patience, renews, overdue };
}

export const HANDSHAKE: State = state("none", "handshakeTimeout", false, "close");
export const IDLE: State = state("head", "idleTimeout", false, "end");
export const HEAD: State = state("head", "headTimeout", false, "refuse");
/** The pipeline has the request, and its response is not yet all in the outbox. */
export const ANSWER: State = state("leave", Infinity, true, "close");
/** The same, while the pipeline or the handler waits for the body. */
export const BODY: State = state("body", "stallTimeout", true, "refuse");
/** The request is answered, and the rest of its short body is passed over. */
export const SKIP: State = state("skip", "stallTimeout", false, "end");
/** The last response is being written. */
export const LAST_WRITE: State = state("drop", Infinity, true, "close");
/** Closing with input unread would reset the response away (RFC 9112 §9.6). */
export const LINGER: State = state("drop", 2000, true, "close");
/** A 101 is being written, and then another protocol has the socket. */
export const HANDED_OVER: State = state("none", Infinity, false, "close");
export const CLOSED: State = state("none", Infinity, false, "close");
