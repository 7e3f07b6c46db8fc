// A server's frames (RFC 6455 §5.2): whole, unmasked, and so the same bytes for every client.
import { allocate } from "../http1/slab.ts";
import * as ws from "./protocol.ts";

const ENCODER = new TextEncoder();

/** A frame whose last `length` bytes are still to be filled. */
function frameFor(opcode: number, length: number): Uint8Array {
  const extra = length <= ws.MAX_SHORT ? 0 : length <= 0xffff ? 2 : 8;
  const frame = allocate(2 + extra + length);
  frame[0] = ws.FIN | opcode;
  frame[1] = extra === 0 ? length : extra === 2 ? ws.LENGTH_16 : ws.LENGTH_64;
  for (let i = extra + 1, rest = length; i > 1; i--, rest = Math.floor(rest / 256)) frame[i] = rest;
  return frame;
}

export function encodeFrame(opcode: number, payload: Uint8Array): Uint8Array {
  const frame = frameFor(opcode, payload.length);
  frame.set(payload, frame.length - payload.length);
  return frame;
}

/** The frame holds a copy of the bytes. A lone surrogate becomes U+FFFD. */
export function encodeMessage(data: string | Uint8Array): Uint8Array {
  if (typeof data !== "string") return encodeFrame(ws.BINARY, data);
  // Most text is ASCII, whose length is known: it is encoded in place, with no array in between.
  const frame = frameFor(ws.TEXT, data.length), start = frame.length - data.length;
  if (data.length > ws.MAX_SHORT) {
    if (ENCODER.encodeInto(data, frame.subarray(start)).read === data.length) return frame;
  } else {
    let all = 0;
    for (let i = 0; i < data.length; i++) all |= frame[start + i] = data.charCodeAt(i);
    if (all < 0x80) return frame;
  }
  return encodeFrame(ws.TEXT, ENCODER.encode(data));
}

/** A reason is cut to the 123 bytes that fit, between characters. */
export function encodeClose(code: number, reason: string): Uint8Array {
  if (code === ws.NO_CODE) return frameFor(ws.CLOSE, 0);
  const payload = new Uint8Array(ws.MAX_SHORT);
  payload.set([code >> 8, code]);
  const { written } = ENCODER.encodeInto(reason, payload.subarray(2));
  return encodeFrame(ws.CLOSE, payload.subarray(0, 2 + written));
}
