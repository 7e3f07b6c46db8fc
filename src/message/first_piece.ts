// A stream that fails before its first piece can still be answered with a status, so the head waits
// a moment for that piece.
import type { BodyStream } from "./body.ts";
import { iteratorOf } from "./body_source.ts";

/** Time for a query or a file to open, and too little for a person to notice. */
const HEAD_WAIT_MS = 25;

/**
 * Starts to read a stream, and gives one with the same pieces. Rejects if it fails at once. With
 * `sameKind`, a ReadableStream stays one, at a cost for each piece.
 */
export async function startStream(stream: BodyStream, sameKind: boolean): Promise<BodyStream> {
  const source = iteratorOf(stream);
  let first: ReturnType<typeof source.next> | null = source.next();
  const waited = Promise.withResolvers<void>();
  const timer = setTimeout(waited.resolve, HEAD_WAIT_MS);
  try {
    await Promise.race([first, waited.promise]);
  } finally {
    clearTimeout(timer);
  }
  const started = {
    [Symbol.asyncIterator]: () => started,
    next() {
      const result = first ?? source.next();
      first = null;
      return result;
    },
    async return(reason?: unknown) {
      await source.cancel(reason);
      return { done: true, value: undefined };
    },
  } as AsyncIterableIterator<string | Uint8Array>;
  return sameKind && stream instanceof ReadableStream ? ReadableStream.from(started) : started;
}
