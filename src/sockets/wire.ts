// One WebSocket connection's life, from before its 101 until its socket is closed: pings,
// deadlines and the closing handshake (RFC 6455 §7). It knows nothing of turns. Every write, and the
// start of every read, happens in a round, so no client gets two goes in one pass of the event loop.
import type { BodyBudget } from "../body/budget.ts";
import type { Clock } from "../net/clock.ts";
import type { Host } from "../net/host.ts";
import type { Socket } from "../net/socket.ts";
import { joinRound, type RoundMember } from "../runtime/rounds.ts";
import { encodeClose, encodeFrame } from "../websocket/encode.ts";
import * as ws from "../websocket/protocol.ts";
import { Receiver, type ReceiverOwner } from "./receiver.ts";
import { Sender, type SenderOwner } from "./sender.ts";

export interface WireLimits {
  readonly messageLimit: number;
  readonly backlogLimit: number;
  readonly heartbeat: number;
}

export interface WireOwner {
  /** Whether it has room for another message. It calls `wake` when it has again. */
  readonly wantsInput: boolean;
  onMessage(data: string | Uint8Array<ArrayBuffer>): void;
  /** No further message will come. Once it has answered the earlier ones, it calls `close`. */
  onEnd(code: number, reason: string): void;
  /** The socket is closed. */
  onReleased(): void;
}

/** A client is not read while so much waits for it, so it cannot ask for more than it takes. */
const CONGESTED = 512 * 1024;
/** How long a shutdown waits for the replies to a client's last messages, and then for its close. */
const SHUTDOWN_PATIENCE_MS = 2000;

export const SHUTDOWN = { code: ws.GOING_AWAY, reason: "the server is shutting down" };

const PING = encodeFrame(ws.PING, new Uint8Array(0));

export class Wire implements ReceiverOwner, RoundMember, SenderOwner {
  readonly #owner: WireOwner;
  readonly #limits: WireLimits;
  readonly #sender = new Sender(this);
  readonly #receiver: Receiver;
  #socket: Socket | null = null;
  #host: Host | null = null;
  #inRound = false;
  /** Whether the owner has been told of the end, or has asked for it. */
  #ended = false;
  /** From "closing" on our last frame is in the sender; once it has left, our half is "shut". */
  #output: "open" | "closing" | "shut" | "released" = "open";
  #overflowed = false;
  #pinged = false;
  // Times on the host's clock, set at a tick and cleared by progress.
  #inputDue = Infinity;
  #outputDue = Infinity;
  #closeDue = Infinity;
  #farewellDue = Infinity;

  constructor(owner: WireOwner, limits: WireLimits, budget: BodyBudget) {
    this.#owner = owner;
    this.#limits = limits;
    this.#receiver = new Receiver(this, limits.messageLimit, budget);
  }

  /** The 101 has been written. What was sent before now follows it. */
  attach(socket: Socket, host: Host): void {
    this.#socket = socket;
    this.#host = host;
    this.wake();
  }

  wake(): void {
    if (this.#inRound || this.#socket === null) return;
    this.#inRound = true;
    joinRound(this);
  }

  onRound(): void {
    this.#inRound = false;
    if (this.#output === "released") return;
    this.#sender.flush(this.#socket!);
    // Not from `send`, whose caller may be in the middle of a broadcast.
    if (this.#overflowed) this.#finish(ws.TRY_LATER, this.#overflowReason());
    if (this.#receiver.hasInput) this.#decode();
    this.#receiver.read(this.#socket!);
    if (this.#output !== "open") this.#hangUp();
  }

  send(frame: Uint8Array): void {
    if (this.#output !== "open") return;
    if (this.#sender.lag <= this.#limits.backlogLimit) this.#sender.add(frame);
    else {
      this.#sender.clear();
      this.#sender.add(encodeClose(ws.TRY_LATER, this.#overflowReason()));
      this.#output = "closing";
      this.#overflowed = true;
    }
    this.wake();
  }

  #overflowReason(): string {
    return `the client is over ${this.#limits.backlogLimit} bytes behind`;
  }

  /** Sends a close frame after all that has been sent. No further message is given. */
  close(code: number, reason: string): void {
    this.#ended = true;
    if (this.#output !== "open") return;
    if (code !== ws.LOST) this.#sender.add(encodeClose(code, reason));
    this.#output = "closing";
    this.wake();
  }

  onWritten(): void {
    this.#outputDue = Infinity;
    // After a failed write reading goes on, for what the client sent before it left.
    if (this.#sender.size > 0 || this.#receiver.hasInput || this.#output !== "open") this.wake();
  }

  onRead(): void {
    this.#pinged = false;
    this.#inputDue = Infinity;
    this.wake();
    if (this.#receiver.ended) this.#finish(ws.LOST, "");
    else this.#decode();
  }

  #decode(): void {
    this.#receiver.decode();
    if (this.#receiver.hasInput && !this.paused) this.wake();
  }

  get paused(): boolean {
    if (this.#ended) return false;
    const congested = Math.min(CONGESTED, this.#limits.backlogLimit / 2);
    return !this.#owner.wantsInput || this.#sender.size > congested;
  }

  onMessage(data: string | Uint8Array<ArrayBuffer>): void {
    if (!this.#ended) this.#owner.onMessage(data);
  }

  onPing(payload: Uint8Array): void {
    this.send(encodeFrame(ws.PONG, payload));
  }

  onLastFrame(code: number, reason: string): void {
    this.#finish(code, reason);
  }

  #finish(code: number, reason: string): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#owner.onEnd(code, reason);
  }

  /**
   * The server ends the connection first (§7.1.1), but only its own half: closing with input unread
   * would reset the last frames away.
   */
  #hangUp(): void {
    if (this.#sender.size > 0 || this.#receiver.expectsFrames) return;
    if (this.#receiver.ended) return this.drop();
    if (this.#output !== "closing") return;
    this.#output = "shut";
    this.#socket!.closeWrite().catch(() => this.drop());
  }

  /** Called at each tick of the clock, which stands still while the process is blocked. */
  checkTime(): void {
    const { clock, limits: { stallTimeout }, stopping } = this.#host!;
    if (clock.now >= this.#farewellDue) this.close(SHUTDOWN.code, SHUTDOWN.reason);
    const heldUp = this.#outputDue < Infinity;
    if (this.#sender.size > 0) {
      this.#outputDue = Math.min(this.#outputDue, clock.after(stallTimeout));
    } else if (this.#output !== "open") {
      const patience = stopping ? Math.min(SHUTDOWN_PATIENCE_MS, stallTimeout) : stallTimeout;
      this.#closeDue = Math.min(this.#closeDue, clock.after(patience));
    }
    if (clock.now >= Math.min(this.#outputDue, this.#closeDue)) return this.drop();
    // A pong cannot be seen while nothing is read, nor a ping sent past a write that is held up.
    if (!this.#receiver.reading || this.#ended || heldUp) this.#inputDue = Infinity;
    else this.#checkPulse(clock);
  }

  #checkPulse(clock: Clock): void {
    this.#inputDue = Math.min(this.#inputDue, clock.after(this.#limits.heartbeat));
    if (clock.now < this.#inputDue) return;
    if (this.#pinged) return this.drop();
    this.#pinged = true;
    this.#inputDue = Infinity;
    this.send(PING);
  }

  /** The server is stopping. */
  windDown(): void {
    const { clock, limits: { shutdownTimeout } } = this.#host!;
    this.#farewellDue = clock.after(Math.min(SHUTDOWN_PATIENCE_MS, shutdownTimeout / 2));
    this.#finish(SHUTDOWN.code, SHUTDOWN.reason);
    this.wake();
  }

  /** Closes the socket now, after what can be written without waiting. */
  drop(): void {
    if (this.#output === "released") return;
    if (this.#socket !== null) this.#sender.flush(this.#socket);
    this.#output = "released";
    this.#sender.broken = true;
    this.#sender.clear();
    this.#receiver.stop();
    this.#socket?.close();
    this.#finish(ws.LOST, "");
    this.#owner.onReleased();
  }
}
