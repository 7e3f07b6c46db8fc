// Byte ranges (RFC 9110 §14).
import { HttpError } from "../http/http_error.ts";
import { tokenList } from "../http/syntax.ts";

/** The bytes from `start` up to, but without, `end`. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

function spanOf(spec: string, size: number): Span | null {
  const [, first, last] = /^(\d*)-(\d*)$/.exec(spec) ?? [];
  if (!first) return last ? { start: Math.max(size - Number(last), 0), end: size } : null;
  if (!last) return { start: Number(first), end: size };
  if (Number(last) < Number(first)) return null;
  return { start: Number(first), end: Math.min(Number(last) + 1, size) };
}

/**
 * The part that a `Range` header asks for, or a 416. Null stands for the whole file, which §14.2
 * allows in answer to any range: here to a malformed one, and to several with gaps between them.
 */
export function selectRange(header: string | null, size: number): Span | null {
  if (header === null || size === 0 || !/^bytes=/i.test(header)) return null;
  const asked = tokenList(header.slice("bytes=".length)).map((spec) => spanOf(spec, size));
  if (asked.length === 0 || !asked.every((span) => span !== null)) return null;

  const spans = asked.filter(({ start }) => start < size).sort((a, b) => a.start - b.start);
  if (spans.length === 0) {
    throw new HttpError(416, `the range is outside the file's ${size} bytes`, {
      headers: { "Content-Range": `bytes */${size}` },
    });
  }
  let { end } = spans[0];
  for (const span of spans) {
    if (span.start > end) return null;
    end = Math.max(end, span.end);
  }
  return { start: spans[0].start, end };
}
