// Reads a socket's frames, one read at a time, and stops between frames when it is asked to.
import { type BodyBudget, BodyClaim } from "../body/budget.ts";
import { HttpError } from "../http/http_error.ts";
import type { Socket } from "../net/socket.ts";
import { logError } from "../runtime/log.ts";
import { FrameDecoder, type FrameListener } from "../websocket/decoder.ts";
import { INTERNAL_ERROR, ProtocolError, REFUSED, TRY_LATER } from "../websocket/protocol.ts";

export interface ReceiverOwner extends Omit<FrameListener, "onClose"> {
  /** Whether no further frame is to be decoded for now. */
  readonly paused: boolean;
  /** Bytes have come, or the client has stopped sending. */
  onRead(): void;
  /** The client has sent a close frame, or what must be answered with one. */
  onLastFrame(code: number, reason: string): void;
}

/** A read's buffer grows from the first to the second while reads fill it, and shrinks again. */
const IDLE_READ = 256;
const LARGE_READ = 64 * 1024;
/** A pending read keeps its buffer, so none that is larger waits for the next message. */
const MAX_WAITING_READ = 4096;
/** What one client gets of a pass of the event loop: its turns may run on the spot. */
const FRAMES_AT_ONCE = 64;
const MS_AT_ONCE = 2;

const EMPTY = new Uint8Array(0);

export class Receiver implements FrameListener {
  readonly #owner: ReceiverOwner;
  readonly #budget: BodyBudget;
  /** Null after the client's last frame, when input is only discarded. */
  #decoder: FrameDecoder | null;
  /** An unfinished message counts as a request's body does. */
  #claim: BodyClaim | null = null;
  #buffer = EMPTY;
  /** The size to read with while input keeps coming. */
  #size = IDLE_READ;
  #start = 0;
  #end = 0;
  reading = false;
  /** Whether the client has stopped sending. */
  ended = false;

  constructor(owner: ReceiverOwner, messageLimit: number, budget: BodyBudget) {
    this.#owner = owner;
    this.#budget = budget;
    this.#decoder = new FrameDecoder(this, budget.cap(messageLimit));
  }

  /** Whether bytes have been read and not yet decoded. */
  get hasInput(): boolean {
    return this.#start < this.#end;
  }

  get expectsFrames(): boolean {
    return this.#decoder !== null;
  }

  /** Starts a read, unless one is under way or there is input left. */
  read(socket: Socket): void {
    if (this.reading || this.ended || this.hasInput) return;
    const size = this.#nextSize();
    if (size !== this.#buffer.length) this.#buffer = new Uint8Array(size);
    this.#start = this.#end = 0;
    this.reading = true;
    socket.read(this.#buffer).then(this.#onRead, this.#onRead);
  }

  #nextSize(): number {
    const size = this.#size;
    if (this.#end === size) return this.#size = Math.min(LARGE_READ, size * 4);
    if (this.#end === this.#buffer.length) return size;
    if (size > IDLE_READ && this.#end < size / 16) this.#size = size / 4;
    return this.#size > MAX_WAITING_READ && this.#claim === null ? IDLE_READ : this.#size;
  }

  readonly #onRead = (count: number | null | Error): void => {
    this.reading = false;
    if (this.ended) return;
    if (typeof count === "number") this.#end = count;
    else this.stop();
    this.#owner.onRead();
  };

  /** Decodes some of the input. */
  decode(): void {
    try {
      for (let frames = 0, deadline = 0; this.hasInput && this.#decoder !== null; frames++) {
        if (frames === 1) deadline = Date.now() + MS_AT_ONCE;
        if (frames === FRAMES_AT_ONCE || (frames > 1 && Date.now() > deadline)) break;
        if (this.#owner.paused) break;
        this.#start = this.#decoder.read(this.#buffer, this.#start, this.#end);
      }
      const decoder = this.#decoder;
      if (decoder === null) this.#start = this.#end;
      else if (decoder.received > 0) {
        (this.#claim ??= new BodyClaim(this.#budget)).receive(decoder.received, decoder.held);
      }
    } catch (error) {
      this.#start = this.#end;
      this.#refuse(error);
    }
  }

  #refuse(error: unknown): void {
    if (error instanceof ProtocolError) return this.onClose(error.code, error.message);
    if (!(error instanceof HttpError)) {
      logError("a socket's message could not be read:", error);
      return this.onClose(INTERNAL_ERROR, "internal server error");
    }
    if (error.status === 503) this.onClose(TRY_LATER, "the server holds too much unfinished input");
    else this.onClose(REFUSED, "the message comes too slowly (the option minBodyRate)");
  }

  #release(): void {
    this.#claim?.release();
    this.#claim = null;
  }

  onMessage(data: string | Uint8Array<ArrayBuffer>): void {
    this.#release();
    this.#owner.onMessage(data);
  }

  onPing(payload: Uint8Array): void {
    this.#owner.onPing(payload);
  }

  onClose(code: number, reason: string): void {
    this.#release();
    this.#decoder = null;
    this.#owner.onLastFrame(code, reason);
  }

  /** Nothing more is read. */
  stop(): void {
    this.#release();
    this.#decoder = null;
    this.ended = true;
  }
}
