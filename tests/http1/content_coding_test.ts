import { Buffer } from "node:buffer";
import zlib from "node:zlib";
import { assert, assertEquals, assertMatch } from "@std/assert";
import { HttpError } from "../../mod.ts";
import { decodePieces } from "../../src/body/content_coding.ts";
import { cut, textOf } from "./outcome.ts";

const TEXT = Array.from({ length: 40 }, (_, i) => `line ${i * i}\n`).join("");
const quickBrotli = (data) =>
  zlib.brotliCompressSync(data, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } });
const CODINGS = [
  ["gzip", "gzip", zlib.gzipSync],
  ["deflate", "deflate", zlib.deflateSync],
  ["deflate without its wrapper", "deflate", zlib.deflateRawSync],
  ["Brotli", "br", quickBrotli],
];

const decoding = (coding, source, limit = Infinity) => decodePieces(source, [coding], limit);

/** The decoded text, or "STATUS detail". */
async function decode(coding, pieces, limit) {
  try {
    return textOf(Buffer.concat(await Array.fromAsync(decoding(coding, pieces, limit))));
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    return `${error.status} ${error.message}`;
  }
}

for (const [name, coding, compress] of CODINGS) {
  const coded = compress(TEXT);

  Deno.test(`${name} is decoded, whatever the pieces`, async () => {
    for (const sizes of [[1], [0, 7], [Infinity]]) {
      assertEquals(await decode(coding, cut(coded, sizes)), TEXT);
    }
    const noise = Buffer.concat(
      [1, 2, 3].map(() => crypto.getRandomValues(new Uint8Array(60_000))),
    );
    assert(await decode(coding, [compress(noise)]) === textOf(noise));
    assertEquals(await decode(coding, [compress("")]), "");
    assertEquals(await decode(coding, [new Uint8Array(0)]), "");
  });

  Deno.test(`${name} that is cut short anywhere is refused`, async () => {
    for (let end = 1; end < coded.length; end++) {
      assertMatch(await decode(coding, [coded.subarray(0, end)]), /^400 .* is cut short$/);
    }
  });

  Deno.test(`${name} with bytes after its end is refused`, async () => {
    for (const extra of [Buffer.from("more"), Buffer.from([0]), Buffer.from([0x1f])]) {
      assertMatch(await decode(coding, [coded, extra]), /^400 /);
      assertMatch(await decode(coding, [Buffer.concat([coded, extra])]), /^400 /);
    }
    assertMatch(await decode(coding, [Buffer.from(`\xff${TEXT}`, "latin1")]), /^400 /);
  });

  Deno.test(`${name} may fill the limit exactly`, async () => {
    assertEquals(await decode(coding, [coded], TEXT.length), TEXT);
    assertMatch(await decode(coding, [coded], TEXT.length - 1), /^413 /);
  });

  Deno.test(`${name} lets the event loop run while it expands`, async () => {
    const pieces = decoding(coding, [compress(Buffer.alloc(4 << 20))])[Symbol.asyncIterator]();
    await pieces.next();
    let ran = false;
    setImmediate(() => ran = true);
    while (!(await pieces.next()).done);
    assert(ran);
  });
}

Deno.test("gzip members in a row are one body", async () => {
  assertEquals(await decode("gzip", [zlib.gzipSync("a"), zlib.gzipSync("b")]), "ab");
});

Deno.test("a reader that stops early ends the source", async () => {
  let ended = false;
  function* source() {
    try {
      for (;;) yield zlib.gzipSync(TEXT);
    } finally {
      ended = true;
    }
  }
  for await (const _piece of decoding("gzip", source())) break;
  assert(ended);
});
