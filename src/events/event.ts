// One event on its way to a feed's listeners. It is encoded once for each kind that there is of them.
import { type Json, TypedText } from "../message/body.ts";
import type { EventOptions, SendOptions } from "../message/described_body.ts";
import { checkOptions, quote } from "../runtime/check.ts";
import { INNER } from "../runtime/inner.ts";
import { encodeEvent, fieldsOf } from "./encode.ts";

/** The text or the bytes that a program means to send. */
export function messageOf(data: string | Uint8Array | ArrayBuffer | Json): string | Uint8Array {
  if (typeof data === "string" || data instanceof Uint8Array) return data;
  if (data instanceof TypedText) return data.text;
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  throw new TypeError(`Cannot send ${quote(data)}: expected a string or Json(value), or bytes`);
}

export class FeedEvent {
  readonly data: string | Uint8Array;
  readonly id: EventOptions["id"];
  readonly except: object | null;
  /** For sockets, once one of them has encoded it. */
  frame: Uint8Array | null = null;
  readonly #fields: string;
  #encoded: Uint8Array | null = null;

  /** Throws for what cannot be sent. Bytes are copied, since the event may wait for a commit. */
  constructor(data: string | Uint8Array | ArrayBuffer | Json, options: SendOptions) {
    checkOptions("send event", options, ["event", "id", "except"]);
    const message = messageOf(data), except = options.except ?? null;
    if (except !== null && !(typeof except === "object" && INNER in except)) {
      throw new TypeError(`Cannot send event: except must be a socket, found ${quote(except)}`);
    }
    this.#fields = fieldsOf(options);
    if (typeof message !== "string" && this.#fields !== "") {
      throw new TypeError("Cannot send bytes with an event or an id: bytes go to sockets only");
    }
    this.data = typeof message === "string" ? message : new Uint8Array(message);
    this.id = options.id;
    this.except = except;
  }

  /** For event streams; null for bytes. */
  get encoded(): Uint8Array | null {
    if (typeof this.data !== "string") return null;
    return this.#encoded ??= encodeEvent(this.data, this.#fields);
  }
}
