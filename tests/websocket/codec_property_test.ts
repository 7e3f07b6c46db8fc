import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { Buffer, isUtf8 } from "node:buffer";
import { encodeClose, encodeMessage } from "../../src/websocket/encode.ts";
import { scanUtf8, WHOLE } from "../../src/websocket/utf8.ts";
import { checkProperty } from "../support/property.ts";
import { BINARY, closeFrame, CONTINUATION, decodePieces, frame, PING, TEXT } from "./frames.ts";

const text = fc.string({ unit: "binary", maxLength: 80 });
const repeats = fc.constantFrom(1, 1, 1, 1, 3, 40);
const data = fc.oneof(
  fc.tuple(fc.oneof(text, fc.string()), repeats).map(([part, count]) => part.repeat(count)),
  fc.uint8Array({ maxLength: 300, size: "max" }),
);
const cuts = fc.array(fc.nat(), { maxLength: 8 });
const mask = fc.array(fc.nat(255), { minLength: 4, maxLength: 4 });

function cut(bytes, places) {
  const ends = [...places.map((n) => n % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return ends.map((end, i) => bytes.subarray(ends[i - 1] ?? 0, end));
}

/** A client's side of a conversation, with the events that it stands for. */
const conversation = fc.array(
  fc.record({ data, cuts, mask, ping: fc.option(fc.uint8Array({ maxLength: 125 })) }),
  { maxLength: 4 },
).map((messages) => {
  const frames = [], events = [];
  for (const { data, cuts, mask, ping } of messages) {
    cut(Buffer.from(data), cuts).forEach((piece, i, { length }) => {
      const opcode = i > 0 ? CONTINUATION : typeof data === "string" ? TEXT : BINARY;
      if (ping !== null && i % 2 === 1) {
        frames.push(frame(PING, ping, { mask }));
        events.push(["ping", [...ping]]);
      }
      frames.push(frame(opcode, piece, { fin: i === length - 1, mask }));
    });
    events.push(["message", data]);
  }
  return {
    bytes: Buffer.concat([...frames, closeFrame(1000, "é")]),
    events: [...events, ["close", 1000, "é"]],
  };
});

Deno.test("messages arrive as they were sent, however they are fragmented and split", () => {
  checkProperty(fc.property(conversation, cuts, ({ bytes, events }, places) => {
    assertEquals(decodePieces(cut(bytes, places)), events);
  }));
});

Deno.test("no prefix of a valid conversation is refused", () => {
  checkProperty(fc.property(conversation, fc.nat(), ({ bytes, events }, length) => {
    const found = decodePieces([bytes.subarray(0, length % bytes.length)]);
    assertEquals(found, events.slice(0, found.length));
  }));
});

Deno.test("damaged input gives one result whole, in pieces and byte by byte", () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const limit = fc.constantFrom(Infinity, 200, 20);
  checkProperty(fc.property(conversation, damage, cuts, limit, (sent, damage, places, limit) => {
    const bytes = Buffer.from(sent.bytes);
    for (const [at, byte] of damage) bytes[at % bytes.length] = byte;
    const whole = decodePieces([bytes], limit);
    assertEquals(decodePieces(cut(bytes, places), limit), whole);
    assertEquals(decodePieces(Array.from(bytes, (byte) => [byte]), limit), whole);
  }));
});

Deno.test("UTF-8 is judged as the platform judges it", () => {
  const edges = [0, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc1, 0xc2, 0xdf, 0xe0, 0xed, 0xef];
  const byte = fc.constantFrom(...edges, 0xf0, 0xf1, 0xf4, 0xf5);
  const property = fc.property(fc.array(byte, { maxLength: 5 }), (list) => {
    const bytes = Uint8Array.from(list);
    assertEquals(scanUtf8(WHOLE, bytes, 0, bytes.length) === WHOLE, isUtf8(bytes));
  });
  checkProperty(property, 20_000);
});

Deno.test("a message is encoded as one unmasked frame with the shortest length", () => {
  const sized = fc.tuple(fc.constantFrom("a", "é"), fc.constantFrom(63, 125, 126, 65_535, 65_536))
    .map(([unit, count]) => unit.repeat(count));
  checkProperty(fc.property(fc.oneof(data, sized, fc.constant("a\ud800")), (data) => {
    const expected = frame(typeof data === "string" ? TEXT : BINARY, data, { mask: null });
    assert(expected.equals(encodeMessage(data)));
  }));
});

Deno.test("a close reason is cut between characters to fit its frame", () => {
  checkProperty(fc.property(text, repeats, (part, count) => {
    const reason = part.repeat(count), bytes = Buffer.from(encodeClose(4001, reason));
    assertEquals([bytes[0], bytes[1], bytes.readUInt16BE(2)], [0x88, bytes.length - 2, 4001]);
    assert(bytes.length <= 127 && isUtf8(bytes.subarray(4)));
    const sent = bytes.toString("utf8", 4);
    assert(sent === reason || (reason.startsWith(sent) && bytes.length > 123));
  }));
});
