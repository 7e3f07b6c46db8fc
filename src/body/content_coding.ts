// Compressed request bodies (RFC 9110 §8.4). They are decoded in small pieces, so a tiny body that
// expands without end is stopped at the limit.
import type { Duplex } from "node:stream";
import { bodyTooLarge, HttpError } from "../http/http_error.ts";
import type { Incoming } from "../http/incoming.ts";
import { tokenList } from "../http/syntax.ts";
import { endOfPass } from "../runtime/delay.ts";

const SUPPORTED = ["gzip", "x-gzip", "deflate", "br"];
const MAX_CODINGS = 2;
// Deno decodes on the main thread, in microtasks, so other sockets are served only in the pauses.
const SLICE = 64 * 1024;
const PAUSE_AFTER = 256 * 1024;
const NO_CODINGS: readonly string[] = [];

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

type Decoder = Duplex & { readonly bytesWritten: number };

async function decoderFor(coding: string, firstByte: number): Promise<Decoder> {
  // Loaded on first use: it adds 8 MB and most of a server's start-up time.
  const zlib = await import("node:zlib");
  if (coding === "br") return zlib.createBrotliDecompress();
  if (coding !== "deflate") return zlib.createGunzip();
  // Some clients leave out the zlib wrapper (RFC 9110 §8.4.1.2), whose first byte ends in 8.
  return (firstByte & 0x0f) === 8 ? zlib.createInflate() : zlib.createInflateRaw();
}

function invalid(coding: string, fault: string, cause?: unknown): HttpError {
  return new HttpError(400, `the body's ${coding} data ${fault}`, { cause });
}

/** All that `bytes` decode to. The decoder waits while a piece is not taken. */
async function* pass(
  coding: string,
  decoder: Decoder,
  bytes: Uint8Array,
): AsyncGenerator<Uint8Array> {
  let written = false;
  let resume = () => {};
  const wake = () => resume();
  decoder.on("readable", wake).on("error", wake).write(bytes, () => (written = true, wake()));
  for (;;) {
    if (decoder.errored) throw invalid(coding, "is not valid", decoder.errored);
    const piece = decoder.read();
    if (piece !== null) yield piece;
    else if (written) break;
    else await new Promise<void>((resolve) => resume = resolve);
  }
  decoder.off("readable", wake).off("error", wake);
}

/**
 * Deno's Brotli decoder ends without an error where its data is cut short. But a decoder takes a
 * further byte only if its data is unfinished.
 */
async function isFinished(coding: string, decoder: Decoder): Promise<boolean> {
  const taken = decoder.bytesWritten;
  const output = pass(coding, decoder, new Uint8Array(1));
  return await output.next().then(
    ({ done }) => !!done && decoder.bytesWritten === taken,
    () => false,
  );
}

async function* undo(
  coding: string,
  source: AsyncIterable<Uint8Array>,
  limit: number,
): AsyncGenerator<Uint8Array> {
  let decoder: Decoder | null = null;
  let codedLength = 0, length = 0, pausedAt = 0;
  try {
    for await (const coded of source) {
      if (coded.length === 0) continue;
      decoder ??= await decoderFor(coding, coded[0]);
      for (let i = 0; i < coded.length; i += SLICE) {
        const slice = coded.subarray(i, i + SLICE);
        codedLength += slice.length;
        for await (const piece of pass(coding, decoder, slice)) {
          if ((length += piece.length) > limit) throw bodyTooLarge(limit);
          yield new Uint8Array(piece);
          await pauseIfDue();
        }
        if (decoder.bytesWritten < codedLength) throw invalid(coding, "has bytes after its end");
        await pauseIfDue();
      }
    }
    if (decoder !== null && !await isFinished(coding, decoder)) {
      throw invalid(coding, "is cut short");
    }
  } finally {
    decoder?.destroy();
  }

  async function pauseIfDue(): Promise<void> {
    if (codedLength + length - pausedAt < PAUSE_AFTER) return;
    pausedAt = codedLength + length;
    await endOfPass();
  }
}

/** The decoded pieces of a body. */
export function decodePieces(
  source: AsyncIterable<Uint8Array>,
  codings: readonly string[],
  limit: number,
): AsyncIterable<Uint8Array> {
  return codings.reduce((pieces, coding) => undo(coding, pieces, limit), source);
}
