// Whether the start of a body is in the content coding that its headers claim.

/** RFC 1952 §2.3.1. */
const GZIP_START = [0x1f, 0x8b, 0x08];

const SAMPLE_SIZE = 1024;

/** How many bytes a sample decodes to, counted until they outnumber it; null if it is invalid. */
async function decodedLength(sample: Uint8Array): Promise<number | null> {
  // Deno's brotliDecompressSync does not report invalid data.
  const decoder = (await import("node:zlib")).createBrotliDecompress();
  let length = 0;
  return await new Promise<number | null>((resolve) => {
    decoder.on("error", () => resolve(null));
    decoder.on("data", (piece) => (length += piece.length) > sample.length && resolve(length));
    decoder.write(sample, (error) => {
      resolve(error || decoder.bytesWritten < sample.length ? null : length);
    });
  }).finally(() => decoder.destroy());
}

/** Brotli has no signature (RFC 7932 §9), but its decoder refuses most other data at once. */
async function looksLikeBrotli(sample: Uint8Array): Promise<boolean | null> {
  const length = await decodedLength(sample);
  if (length === null || length > sample.length) return length !== null;
  // Any bytes can pass as a block that is stored or skipped, but real brotli is never plain text.
  const isText = sample.length > 1 &&
    sample.every((byte) => byte >= 0x20 || (byte >= 9 && byte <= 13));
  return isText ? false : null;
}

/** Null where the bytes allow both answers. */
export async function looksCoded(
  coding: "gzip" | "br",
  start: Uint8Array,
): Promise<boolean | null> {
  if (coding === "br") return await looksLikeBrotli(start.subarray(0, SAMPLE_SIZE));
  return GZIP_START.every((byte, i) => i >= start.length || start[i] === byte);
}
