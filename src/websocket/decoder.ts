// A client's frames to messages (RFC 6455 §5), with no I/O. It takes every byte that it is shown, up
// to the end of a frame, so nothing is parsed twice and the result does not depend on the splits.
// Each rule is checked at the first byte that can break it.
import * as ws from "./protocol.ts";
import { ProtocolError } from "./protocol.ts";
import { INVALID, scanUtf8, WHOLE } from "./utf8.ts";

/** What is told of the frames. */
export interface FrameListener {
  /** Bytes are the listener's own, with a buffer of exactly their length. */
  onMessage(data: string | Uint8Array<ArrayBuffer>): void;
  onPing(payload: Uint8Array): void;
  onClose(code: number, reason: string): void;
}

// The part of a frame that the next byte belongs to.
const FIRST_BYTE = 0;
const SECOND_BYTE = 1;
const LENGTH = 2;
const MASK = 3;
const PAYLOAD = 4;

const RESERVED_BITS = 0x70;
const MASKED = 0x80;
const EMPTY = new Uint8Array(0);
// A byte order mark is part of the message.
const UTF_8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

function violation(reason: string): ProtocolError {
  return new ProtocolError(ws.PROTOCOL_ERROR, reason);
}

function notUtf8(): ProtocolError {
  return new ProtocolError(ws.NOT_UTF_8, "the text is not valid UTF-8");
}

function textOf(bytes: Uint8Array): string {
  try {
    return UTF_8.decode(bytes);
  } catch {
    throw notUtf8();
  }
}

/** Unmasks in place (§5.3), and gives the mask as the byte after `end` needs it. */
function unmask(bytes: Uint8Array, start: number, end: number, mask: number): number {
  const a = mask >>> 24, b = mask >>> 16 & 0xff, c = mask >>> 8 & 0xff, d = mask & 0xff;
  let i = start;
  for (; i + 4 <= end; i += 4) {
    bytes[i] ^= a;
    bytes[i + 1] ^= b;
    bytes[i + 2] ^= c;
    bytes[i + 3] ^= d;
  }
  for (; i < end; i++) {
    bytes[i] ^= mask >>> 24;
    mask = mask << 8 | mask >>> 24;
  }
  return mask;
}

export class FrameDecoder {
  readonly #listener: FrameListener;
  readonly #messageLimit: number;
  #part = FIRST_BYTE;
  /** How many bytes of the length or the mask are still to come. */
  #needed = 0;
  #opcode = 0;
  #final = false;
  /** The payload's length, and then how much of it is still to come. */
  #length = 0;
  /** The least length that needs as many bytes as this one has. */
  #least = 0;
  #mask = 0;
  /** `TEXT` or `BINARY` while a message is unfinished. */
  #kind = ws.CONTINUATION;
  #utf8 = WHOLE;
  /** The message so far, and after it the control frame so far. One array, however many fragments. */
  #held = EMPTY;
  #heldLength = 0;
  #messageLength = 0;

  constructor(listener: FrameListener, messageLimit: number) {
    this.#listener = listener;
    this.#messageLimit = messageLimit;
  }

  /** How many bytes have come of an unfinished message. */
  get received(): number {
    return this.#messageLength;
  }

  /** The memory that an unfinished message takes: at most twice the bytes that have come of it. */
  get held(): number {
    return this.#held.length;
  }

  /**
   * Reads from `start` to the end of one frame, or to `end`, and returns where it stopped. It
   * changes the bytes that it reads. After a `ProtocolError` it is not to be used again.
   */
  read(bytes: Uint8Array<ArrayBuffer>, start: number, end: number): number {
    while (this.#part !== PAYLOAD) {
      if (start === end) return end;
      this.#readHeader(bytes[start++]);
    }
    const stop = Math.min(end, start + this.#length);
    this.#mask = unmask(bytes, start, stop, this.#mask);
    this.#length -= stop - start;
    const payload = new Uint8Array(bytes.buffer, bytes.byteOffset + start, stop - start);
    if (this.#length === 0) this.#part = FIRST_BYTE;
    if (this.#opcode >= ws.CLOSE) this.#readControl(payload);
    else this.#readData(payload);
    return stop;
  }

  #readHeader(byte: number): void {
    switch (this.#part) {
      case FIRST_BYTE:
        return this.#readOpcode(byte);
      case SECOND_BYTE:
        return this.#readShortLength(byte);
      case LENGTH:
        if (this.#needed === 8 && byte >= 0x80) throw violation("a length has its top bit set");
        this.#length = this.#length * 256 + byte;
        if (--this.#needed === 0) this.#checkLength();
        return;
      case MASK:
        this.#mask = this.#mask << 8 | byte;
        if (--this.#needed === 0) this.#part = PAYLOAD;
    }
  }

  #readOpcode(byte: number): void {
    const opcode = this.#opcode = byte & 0x0f;
    this.#final = (byte & ws.FIN) !== 0;
    this.#part = SECOND_BYTE;
    if (byte & RESERVED_BITS) throw violation("a reserved bit is set, with no extension agreed");
    if (opcode === ws.TEXT || opcode === ws.BINARY) {
      if (this.#kind !== ws.CONTINUATION) throw violation("a message began inside another");
      this.#kind = opcode;
    } else if (opcode === ws.CONTINUATION) {
      if (this.#kind === ws.CONTINUATION) throw violation("a fragment continues no message");
    } else if (opcode < ws.CLOSE || opcode > ws.PONG) throw violation(`unknown opcode ${opcode}`);
    else if (!this.#final) throw violation("a control frame is fragmented");
  }

  #readShortLength(byte: number): void {
    if ((byte & MASKED) === 0) throw violation("a client's frames must be masked");
    const length = byte & ~MASKED;
    if (length <= ws.MAX_SHORT) {
      this.#least = 0;
      this.#length = length;
      return this.#checkLength();
    }
    if (this.#opcode >= ws.CLOSE) throw violation("a control frame is over 125 bytes");
    this.#part = LENGTH;
    this.#length = 0;
    this.#needed = length === ws.LENGTH_16 ? 2 : 8;
    this.#least = length === ws.LENGTH_16 ? ws.MAX_SHORT + 1 : 0x10000;
  }

  #checkLength(): void {
    if (this.#length < this.#least) throw violation("a length is not in its shortest form");
    if (this.#opcode < ws.CLOSE && this.#messageLength + this.#length > this.#messageLimit) {
      const reason = `the message is over the limit of ${this.#messageLimit} bytes`;
      throw new ProtocolError(ws.TOO_BIG, reason);
    }
    this.#part = MASK;
    this.#needed = 4;
  }

  #readData(payload: Uint8Array<ArrayBuffer>): void {
    const isText = this.#kind === ws.TEXT;
    if (!this.#final || this.#length > 0) {
      if (isText) this.#utf8 = scanUtf8(this.#utf8, payload, 0, payload.length);
      if (this.#utf8 === INVALID) throw notUtf8();
      this.#hold(payload);
      this.#messageLength = this.#heldLength;
      return;
    }
    let whole = payload;
    if (this.#heldLength > 0) {
      this.#hold(payload);
      const held = this.#held;
      whole = held.length === this.#heldLength ? held : held.subarray(0, this.#heldLength);
    }
    const data = isText ? textOf(whole) : whole === this.#held ? whole : whole.slice();
    this.#kind = ws.CONTINUATION;
    this.#utf8 = WHOLE;
    this.#held = EMPTY;
    this.#heldLength = this.#messageLength = 0;
    this.#listener.onMessage(data);
  }

  #hold(piece: Uint8Array): void {
    const length = this.#heldLength + piece.length;
    if (length > this.#held.length) {
      const ends = this.#final && this.#opcode < ws.CLOSE;
      const most = ends ? length + this.#length : this.#messageLimit + ws.MAX_SHORT;
      const larger = new Uint8Array(Math.min(most, 2 * length));
      larger.set(this.#held);
      this.#held = larger;
    }
    this.#held.set(piece, this.#heldLength);
    this.#heldLength = length;
  }

  #readControl(payload: Uint8Array): void {
    const start = this.#messageLength;
    if (this.#length > 0) return this.#hold(payload);
    if (this.#heldLength > start) {
      this.#hold(payload);
      payload = this.#held.subarray(start, this.#heldLength);
      this.#heldLength = start;
      if (start === 0) this.#held = EMPTY;
    }
    if (this.#opcode === ws.PING) this.#listener.onPing(payload);
    else if (this.#opcode === ws.CLOSE) this.#readClose(payload);
  }

  #readClose(payload: Uint8Array): void {
    if (payload.length === 0) return this.#listener.onClose(ws.NO_CODE, "");
    if (payload.length === 1) throw violation("a close frame has half a code");
    const code = payload[0] << 8 | payload[1];
    if (!ws.isCloseCode(code)) throw violation(`${code} is not a code to close with`);
    this.#listener.onClose(code, textOf(payload.subarray(2)));
  }
}
