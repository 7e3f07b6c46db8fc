// A socket as handlers see it. What a turn asks of it takes effect at that turn's commit.
import { type Audience, audienceOf, type FeedMember } from "../events/audience.ts";
import { type FeedEvent, messageOf } from "../events/event.ts";
import type { Json } from "../message/body.ts";
import type { EventFeed } from "../message/described_body.ts";
import { incomingOf, type Request } from "../message/request.ts";
import type { ServerSocket } from "../routing/socket_types.ts";
import { quote } from "../runtime/check.ts";
import { INNER } from "../runtime/inner.ts";
import { currentTurn, type Turn, whenCommitted } from "../turns/turn.ts";
import { encodeMessage } from "../websocket/encode.ts";
import { GOING_AWAY, isCloseCode, NORMAL } from "../websocket/protocol.ts";
import type { Wire } from "./wire.ts";

export interface SocketOwner {
  readonly wire: Wire;
  /** This turn will close the socket if it is committed. */
  foreseeClose(turn: Turn): void;
  /** Closes from this side. */
  stop(code: number, reason: string): void;
}

/** A socket's place in its feeds. */
export class Membership implements FeedMember {
  readonly socket: OpenSocket;
  readonly owner: SocketOwner;
  /** Null once the socket has closed. */
  #audiences: Audience[] | null = [];

  constructor(socket: OpenSocket, owner: SocketOwner) {
    this.socket = socket;
    this.owner = owner;
  }

  deliver(event: FeedEvent): void {
    if (event.except === this.socket) return;
    this.owner.wire.send(event.frame ??= encodeMessage(event.data));
  }

  onFeedClosed(): void {
    this.owner.stop(GOING_AWAY, "the feed has ended");
  }

  join(find: () => Audience): void {
    if (this.#audiences === null) return;
    const audience = find();
    // A first push would reserve room for sixteen more.
    if (audience.add(this)) this.#audiences = this.#audiences.concat(audience);
  }

  leave(audience: Audience): void {
    if (!audience.delete(this)) return;
    this.#audiences = this.#audiences!.filter((other) => other !== audience);
  }

  end(): void {
    if (this.#audiences === null) return;
    for (const audience of this.#audiences) audience.delete(this);
    this.#audiences = null;
    incomingOf(this.socket.request).abort("the socket was closed");
  }
}

export class OpenSocket implements ServerSocket {
  readonly request: Request;
  readonly protocol: string | null;
  readonly #membership: Membership;
  #id: string | null = null;

  constructor(owner: SocketOwner, request: Request, protocol: string | null) {
    this.request = request;
    this.protocol = protocol;
    this.#membership = new Membership(this, owner);
  }

  get [INNER](): Membership {
    return this.#membership;
  }

  get id(): string {
    return this.#id ??= crypto.randomUUID();
  }

  send(data: string | Uint8Array | ArrayBuffer | Json): void {
    const frame = encodeMessage(messageOf(data)), { wire } = this.#membership.owner;
    whenCommitted(() => wire.send(frame));
  }

  close(code: number = NORMAL, reason: string = ""): void {
    if (typeof code !== "number" || typeof reason !== "string") {
      throw new TypeError(
        `Cannot close a socket with ${quote(code)}, ${quote(reason)}: expected a code, then a text`,
      );
    }
    if (!isCloseCode(code)) {
      throw new RangeError(
        `Cannot close a socket with the code ${code}: use 1000, or one from 3000 to 4999`,
      );
    }
    const { owner } = this.#membership, turn = currentTurn();
    if (turn?.lane.commits && !turn.answered) owner.foreseeClose(turn);
    whenCommitted(() => owner.stop(code, reason));
  }

  join(feed: EventFeed): void {
    const find = audienceOf("join", feed);
    whenCommitted(() => this.#membership.join(find));
  }

  leave(feed: EventFeed): void {
    const find = audienceOf("leave", feed);
    whenCommitted(() => this.#membership.leave(find()));
  }
}
