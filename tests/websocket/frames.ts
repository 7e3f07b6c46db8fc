// Frames as a client writes them, and what the decoder makes of them.
import { Buffer } from "node:buffer";
import { FrameDecoder } from "../../src/websocket/decoder.ts";
import { ProtocolError } from "../../src/websocket/protocol.ts";

export const [CONTINUATION, TEXT, BINARY, CLOSE, PING, PONG] = [0, 1, 2, 8, 9, 10];

/** A masked frame. A payload is text, bytes or a list of bytes; `mask: null` leaves it unmasked. */
export function frame(opcode, payload = "", { fin = true, mask = [7, 130, 0, 255] } = {}) {
  const bytes = Buffer.from(payload), { length } = bytes;
  const size = Buffer.alloc(length < 126 ? 0 : length < 65536 ? 2 : 8);
  if (size.length === 2) size.writeUInt16BE(length);
  if (size.length === 8) size.writeBigUInt64BE(BigInt(length));
  const second = (mask ? 128 : 0) | { 0: length, 2: 126, 8: 127 }[size.length];
  return Buffer.concat([
    Buffer.from([(fin ? 128 : 0) | opcode, second]),
    size,
    Buffer.from(mask ?? []),
    mask ? bytes.map((byte, i) => byte ^ mask[i % 4]) : bytes,
  ]);
}

export function closeFrame(code, reason = "") {
  return frame(CLOSE, [code >> 8, code & 255, ...Buffer.from(reason)]);
}

/** The events that `pieces` give, up to a close frame or a `["fault", code, reason]`. */
export function decodePieces(pieces, limit = Infinity) {
  const events = [];
  const decoder = new FrameDecoder({
    onMessage: (data) => events.push(["message", data]),
    onPing: (payload) => events.push(["ping", [...payload]]),
    onClose: (code, reason) => events.push(["close", code, reason]),
  }, limit);
  try {
    for (const piece of pieces) {
      const bytes = new Uint8Array(piece);
      for (let at = 0; at < bytes.length && events.at(-1)?.[0] !== "close";) {
        at = decoder.read(bytes, at, bytes.length);
      }
      // A connection reads into the same buffer again.
      bytes.fill(0xee);
    }
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    events.push(["fault", error.code, error.message]);
  }
  return events;
}
