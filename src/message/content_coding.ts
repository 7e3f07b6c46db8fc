// Compressed request bodies (RFC 9110 §8.4). zlib gives its output in small pieces and off the main
// thread, so a tiny body that expands without end is stopped at the limit and delays nobody.
import type { Duplex } from "node:stream";
import { bodyTooLarge, HttpError } from "./http_error.ts";
import type { Incoming } from "./incoming.ts";
import { withFields } from "./request.ts";
import { tokenList } from "./syntax.ts";

const SUPPORTED = ["gzip", "x-gzip", "deflate", "br"];
const MAX_CODINGS = 2;
export const NO_CODINGS: readonly string[] = [];

/** The codings to undo, outermost first. Throws a 415 for one that is not supported. */
export function codingsOf({ headers }: Incoming): readonly string[] {
  const value = headers.get("content-encoding");
  if (value === null) return NO_CODINGS;
  const codings = tokenList(value).filter((coding) => coding !== "identity").reverse();
  if (codings.length <= MAX_CODINGS && codings.every((name) => SUPPORTED.includes(name))) {
    return codings;
  }
  throw new HttpError(415, `Content-Encoding "${value.slice(0, 80)}" is not supported`, {
    headers: { "Accept-Encoding": "gzip, deflate, br" },
  });
}

async function decoderFor(coding: string, firstByte: number): Promise<Duplex> {
  // Loaded on first use: it adds 8 MB and most of a server's start-up time.
  const zlib = await import("node:zlib");
  if (coding === "br") return zlib.createBrotliDecompress();
  if (coding !== "deflate") return zlib.createGunzip();
  // Some clients leave out the zlib wrapper (RFC 9110 §8.4.1.2), whose first byte ends in 8.
  return (firstByte & 0x0f) === 8 ? zlib.createInflate() : zlib.createInflateRaw();
}

async function* undo(
  coding: string,
  source: AsyncIterable<Uint8Array>,
  limit: number,
): AsyncGenerator<Uint8Array> {
  const input = source[Symbol.asyncIterator]();
  const first = await input.next();
  if (first.done) return;
  const decoder = await decoderFor(coding, first.value[0]);
  const feed = async () => {
    for (let next = first as IteratorResult<Uint8Array>; !next.done; next = await input.next()) {
      await new Promise((resolve) => decoder.write(next.value, resolve));
      if (decoder.destroyed) return;
    }
    decoder.end();
  };
  feed().catch((error) => decoder.destroy(error));
  let length = 0;
  try {
    for await (const piece of decoder) {
      if ((length += piece.length) > limit) throw bodyTooLarge(limit);
      yield new Uint8Array(piece);
    }
  } catch (cause) {
    if (cause instanceof HttpError) throw cause;
    throw new HttpError(400, `the body is not valid ${coding} data`, { cause });
  }
}

/** The decoded pieces of a body. `incoming` loses the headers that described the coded one. */
export function decodePieces(
  incoming: Incoming,
  source: AsyncIterable<Uint8Array>,
  codings: readonly string[],
  limit: number,
): AsyncIterable<Uint8Array> {
  if (codings.length === 0) return source;
  incoming.headers = withFields(incoming.headers, {
    "content-encoding": null,
    "content-length": null,
  });
  return codings.reduce((pieces, coding) => undo(coding, pieces, limit), source);
}
