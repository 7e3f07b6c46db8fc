import { assert, assertEquals, assertMatch } from "@std/assert";
import { Buffer } from "node:buffer";
import { FrameDecoder } from "../../src/websocket/decoder.ts";
import { BINARY, CLOSE, closeFrame, CONTINUATION, decodePieces, frame } from "./frames.ts";
import { PING, PONG, TEXT } from "./frames.ts";

const MORE = { fin: false };

/** The events, which must be the same whole and byte by byte. */
function decode(parts, limit) {
  const bytes = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const events = decodePieces([bytes], limit);
  assertEquals(decodePieces(Array.from(bytes, (byte) => [byte]), limit), events);
  return events;
}

Deno.test("the masked example of RFC 6455 §5.7 is read", () => {
  const hello = [0x81, 0x85, 0x37, 0xfa, 0x21, 0x3d, 0x7f, 0x9f, 0x4d, 0x51, 0x58];
  assertEquals(decode([hello]), [["message", "Hello"]]);
});

Deno.test("messages of each length form arrive whole, bytes in a buffer of their own", () => {
  for (const length of [0, 1, 125, 126, 65_535, 65_536]) {
    const bytes = Uint8Array.from({ length }, (_, i) => i * 7);
    const events = decode([frame(TEXT, "x".repeat(length)), frame(BINARY, bytes)]);
    assertEquals(events, [["message", "x".repeat(length)], ["message", bytes]]);
    assertEquals(events[1][1].buffer.byteLength, length);
  }
});

Deno.test("control frames may come between fragments, which may split a character", () => {
  const events = decode([
    frame(TEXT, [0xe2], MORE),
    frame(PING, "a"),
    frame(CONTINUATION, [], MORE),
    frame(PONG, "unasked"),
    frame(CONTINUATION, [0x82, 0xac]),
    closeFrame(4000, "adiós"),
  ]);
  assertEquals(events, [["ping", [97]], ["message", "€"], ["close", 4000, "adiós"]]);
});

Deno.test("a byte order mark and U+FFFD are text like any other", () => {
  assertEquals(decode([frame(TEXT, "\ufeff\ufffd\0")]), [["message", "\ufeff\ufffd\0"]]);
});

Deno.test("a close frame with no code counts as 1005", () => {
  assertEquals(decode([frame(CLOSE)]), [["close", 1005, ""]]);
});

Deno.test("a frame that breaks a rule is refused as soon as that shows", () => {
  const cases = [
    [[frame(TEXT, "a", { mask: null })], 1002, /masked/],
    [[[0xc1]], 1002, /reserved bit/],
    [[[0x83]], 1002, /opcode 3/],
    [[[0x8b]], 1002, /opcode 11/],
    [[[0x09]], 1002, /fragmented/],
    [[[0x89, 0xfe]], 1002, /over 125/],
    [[[0x80]], 1002, /continues no message/],
    [[frame(TEXT, "a", MORE), [0x81]], 1002, /inside another/],
    [[[0x82, 0xfe, 0, 125]], 1002, /shortest form/],
    [[[0x82, 0xff, 0, 0, 0, 0, 0, 0, 255, 255]], 1002, /shortest form/],
    [[[0x82, 0xff, 0x80]], 1002, /top bit/],
    [[frame(CLOSE, [3])], 1002, /half a code/],
    ...[0, 999, 1004, 1005, 1006, 1015, 2999, 5000].map((n) => [[closeFrame(n)], 1002, /code/]),
    [[closeFrame(1000, [0xff])], 1007, /UTF-8/],
    [[frame(TEXT, [0xe2, 0x82])], 1007, /UTF-8/],
    [[frame(TEXT, [0xed, 0xa0], MORE)], 1007, /UTF-8/],
    [[frame(TEXT, [0x61, 0xf4, 0x90, 0x80, 0x80]).subarray(0, 9)], 1007, /UTF-8/],
    [[[0x82, 0xff, 0x7f, 255, 255, 255, 255, 255, 255, 255]], 1009, /limit of 10 bytes/],
    [[frame(TEXT, "123456", MORE), [0x80, 0x85]], 1009, /limit of 10 bytes/],
  ];
  for (const [parts, code, reason] of cases) {
    const events = decode(parts, 10);
    assertEquals(events.map((event) => event.slice(0, 2)), [["fault", code]], String(reason));
    assertMatch(events[0][2], reason);
  }
});

Deno.test("a message of exactly the limit passes, and a ping does not count", () => {
  const parts = [frame(TEXT, "12345", MORE), frame(PING, "x".repeat(125)), frame(0, "67890")];
  assertEquals(decode(parts, 10).at(-1), ["message", "1234567890"]);
});

Deno.test("what is held follows the bytes received, not fragments or a declared length", () => {
  let message = null;
  const decoder = new FrameDecoder({ onMessage: (data) => message = data }, 2 ** 30);
  const feed = (bytes) => decoder.read(new Uint8Array(bytes), 0, bytes.length);
  const fragment = frame(CONTINUATION, "a", MORE);
  feed(frame(TEXT, "a", MORE));
  for (let count = 2; count <= 100_000; count++) {
    feed(fragment);
    assert(decoder.held <= 2 * count);
  }
  feed(frame(CONTINUATION));
  assertEquals([message, decoder.held], ["a".repeat(100_000), 0]);
  feed([0x82, 0xff, 0, 0, 0, 0, 0x20, 0, 0, 0, 1, 2, 3, 4, 9, 9, 9]);
  assert(decoder.held <= 6);
});
