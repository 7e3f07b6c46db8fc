// One WebSocket connection's life, from before its 101 until its socket is closed: reads, pings,
// deadlines and the closing handshake (RFC 6455 §7). It knows nothing of turns. Every write, and the
// start of every read, happens in a round, so no client gets two goes in one pass of the event loop.
import type { Clock } from "../net/clock.ts";
import type { Socket } from "../net/socket.ts";
import { joinRound, type RoundMember } from "../runtime/rounds.ts";
import { FrameDecoder, type FrameListener } from "../websocket/decoder.ts";
import { encodeClose, encodeFrame } from "../websocket/encode.ts";
import * as ws from "../websocket/protocol.ts";
import { Sender, type SenderOwner } from "./sender.ts";

export interface WireLimits {
  readonly messageLimit: number;
  readonly backlogLimit: number;
  readonly heartbeat: number;
}

/** The listener that has accepted the connection. */
export interface WireHost {
  readonly clock: Clock;
  readonly limits: { readonly stallTimeout: number; readonly shutdownTimeout: number };
  readonly stopping: boolean;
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

/** A read's buffer grows from the first to the second while reads fill it. */
const IDLE_READ = 256;
const LARGE_READ = 64 * 1024;
/** A client that has sent more frames than this waits for the next round. */
const FRAMES_AT_ONCE = 64;
/** A client is not read while so much waits for it, so it cannot ask for more than it takes. */
const CONGESTED = 512 * 1024;
/** How long a shutdown waits for the replies to a client's last messages, and then for its close. */
const SHUTDOWN_PATIENCE_MS = 2000;

export const SHUTDOWN = { code: ws.GOING_AWAY, reason: "the server is shutting down" };

const EMPTY = new Uint8Array(0);
const PING = encodeFrame(ws.PING, EMPTY);

export class Wire implements FrameListener, RoundMember, SenderOwner {
  readonly #owner: WireOwner;
  readonly #limits: WireLimits;
  readonly #sender = new Sender(this);
  /** Null after the client's last frame, when input is only discarded. */
  #decoder: FrameDecoder | null;
  #socket: Socket | null = null;
  #host: WireHost | null = null;
  #buffer = EMPTY;
  #start = 0;
  #end = 0;
  #reading = false;
  #inRound = false;
  /** Whether the owner has been told of the end, or has asked for it. */
  #ended = false;
  /** Whether our close frame is in the sender, so that nothing may follow. */
  #closing = false;
  #overflowed = false;
  #inputOver = false;
  #outputOver = false;
  #released = false;
  #pinged = false;
  // Times on the host's clock, set at a tick and cleared by progress.
  #inputDue = Infinity;
  #outputDue = Infinity;
  #closeDue = Infinity;
  #farewellDue = Infinity;

  constructor(owner: WireOwner, limits: WireLimits) {
    this.#owner = owner;
    this.#limits = limits;
    this.#decoder = new FrameDecoder(this, limits.messageLimit);
  }

  /** The 101 has been written. What was sent before now follows it. */
  attach(socket: Socket, host: WireHost): void {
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
    if (this.#released) return;
    this.#sender.flush(this.#socket!);
    // Not from `send`, whose caller may be in the middle of a broadcast.
    if (this.#overflowed) this.#finish(ws.TRY_LATER, this.#overflowReason());
    if (this.#start < this.#end) this.#decode();
    if (this.#start === this.#end && !this.#reading && !this.#inputOver) this.#read();
    if (this.#closing) this.#hangUp();
  }

  send(frame: Uint8Array): void {
    if (this.#closing) return;
    if (this.#sender.lag <= this.#limits.backlogLimit) this.#sender.add(frame);
    else {
      this.#sender.clear();
      this.#sender.add(encodeClose(ws.TRY_LATER, this.#overflowReason()));
      this.#closing = this.#overflowed = true;
    }
    this.wake();
  }

  #overflowReason(): string {
    return `the client is over ${this.#limits.backlogLimit} bytes behind`;
  }

  /** Sends a close frame after all that has been sent. No further message is given. */
  close(code: number, reason: string): void {
    this.#ended = true;
    if (!this.#closing && code !== ws.LOST) this.#sender.add(encodeClose(code, reason));
    this.#closing = true;
    this.wake();
  }

  onWritten(): void {
    this.#outputDue = Infinity;
    // After a failed write reading goes on, for what the client sent before it left.
    if (this.#sender.size > 0 || this.#start < this.#end || this.#closing) this.wake();
  }

  #read(): void {
    const size = this.#buffer.length;
    if (this.#end === size) {
      if (size < LARGE_READ) this.#buffer = new Uint8Array(Math.max(IDLE_READ, size * 4));
    } else if (size > IDLE_READ && this.#end < size / 16) this.#buffer = new Uint8Array(size / 4);
    this.#start = this.#end = 0;
    this.#reading = true;
    this.#socket!.read(this.#buffer).then(this.#onRead, this.#onRead);
  }

  readonly #onRead = (count: number | null | Error): void => {
    this.#reading = this.#pinged = false;
    this.#inputDue = Infinity;
    if (this.#released) return;
    this.wake();
    if (typeof count === "number") {
      this.#end = count;
      return this.#decode();
    }
    this.#inputOver = true;
    this.#decoder = null;
    this.#finish(ws.LOST, "");
  };

  #decode(): void {
    const congested = Math.min(CONGESTED, this.#limits.backlogLimit / 2);
    for (let frames = 0; this.#start < this.#end; frames++) {
      if (this.#decoder === null) return void (this.#start = this.#end);
      if (frames === FRAMES_AT_ONCE) return this.wake();
      if (!this.#ended && (!this.#owner.wantsInput || this.#sender.size > congested)) return;
      try {
        this.#start = this.#decoder.read(this.#buffer, this.#start, this.#end);
      } catch (error) {
        if (!(error instanceof ws.ProtocolError)) throw error;
        this.onClose(error.code, error.message);
      }
    }
  }

  onMessage(data: string | Uint8Array<ArrayBuffer>): void {
    if (!this.#ended) this.#owner.onMessage(data);
  }

  onPing(payload: Uint8Array): void {
    this.send(encodeFrame(ws.PONG, payload));
  }

  onClose(code: number, reason: string): void {
    this.#decoder = null;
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
    if (this.#sender.size > 0 || this.#decoder !== null) return;
    if (this.#inputOver) return this.drop();
    if (this.#outputOver) return;
    this.#outputOver = true;
    this.#socket!.closeWrite().catch(() => this.drop());
  }

  /** Called at each tick of the clock, which stands still while the process is blocked. */
  checkTime(): void {
    const { clock, limits: { stallTimeout }, stopping } = this.#host!;
    if (clock.now >= this.#farewellDue) this.close(SHUTDOWN.code, SHUTDOWN.reason);
    if (this.#sender.size > 0) {
      this.#outputDue = Math.min(this.#outputDue, clock.after(stallTimeout));
    } else if (this.#closing) {
      const patience = stopping ? Math.min(SHUTDOWN_PATIENCE_MS, stallTimeout) : stallTimeout;
      this.#closeDue = Math.min(this.#closeDue, clock.after(patience));
    }
    if (clock.now >= Math.min(this.#outputDue, this.#closeDue)) return this.drop();
    // A pong cannot be seen while nothing is read, nor a ping sent past a write that is held up.
    if (!this.#reading || this.#ended || this.#outputDue < Infinity) this.#inputDue = Infinity;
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
    if (this.#released) return;
    if (this.#socket !== null) this.#sender.flush(this.#socket);
    this.#released =
      this.#closing =
      this.#inputOver =
      this.#sender.broken =
        true;
    this.#sender.clear();
    this.#decoder = null;
    this.#socket?.close();
    this.#finish(ws.LOST, "");
    this.#owner.onReleased();
  }
}
