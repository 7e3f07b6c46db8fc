// Turns a response that names a file into one that can be sent. Headers and bytes both come from
// one open descriptor, so they agree even if the file is replaced or removed meanwhile.
import { HttpError, unavailable } from "../http/http_error.ts";
import type { FileBody } from "../message/described_body.ts";
import type { Request } from "../message/request.ts";
import { copyResponse, partsOf, type Response } from "../message/response.ts";
import { allowsRange, evaluate } from "./conditions.ts";
import { ifPresent, localPath } from "./disk.ts";
import { currentInfo, FileStream, PIECE_SIZE, readUpTo } from "./file_stream.ts";
import { mediaTypeOf } from "./media_types.ts";
import { selectRange, type Span } from "./ranges.ts";

/** What a 304 leaves out (RFC 9110 §15.4.5). */
const CONTENT_FIELDS = ["Content-Type", "Content-Length", "Content-Encoding", "Content-Language"];

/** The 404 for a file, which does not say where it was looked for. */
export function noSuchFile(headers: Record<string, string> = {}): HttpError {
  return new HttpError(404, "no such file", { headers });
}

/**
 * A copy of `response` with the file's headers and its bytes, or a stream of them that must be
 * read to its end or cancelled. Throws a 404, 412 or 416.
 */
export async function openFile(
  response: Response,
  file: FileBody,
  request: Request,
): Promise<Response> {
  const path = localPath("send file", file.path);
  const found = await ifPresent(Deno.stat, path);
  // Opening a FIFO would wait for a writer.
  const handle = found?.isFile && await ifPresent(Deno.open, path);
  if (!handle) throw noSuchFile();

  let stream: FileStream | null = null;
  try {
    const info = await currentInfo({ path, handle, info: found });
    if (info === null) throw unavailable("the file is being replaced");
    if (!info.isFile) throw noSuchFile();
    const answer = copyResponse(response);
    const parts = partsOf(answer);
    parts.type = mediaTypeOf(path);

    const span = negotiate(answer, info, request);
    if (span === null) {
      parts.content = null;
      for (const name of CONTENT_FIELDS) answer.header(name, null);
      return answer;
    }
    const length = span.end - span.start;
    answer.header("Content-Length", length);
    if (span.start > 0) await handle.seek(span.start, Deno.SeekMode.Start);
    if (length > PIECE_SIZE) {
      parts.content = stream = new FileStream({ path, handle, info }, span);
    } else {
      parts.content = await readUpTo(handle, length);
      if (parts.content.length < length) throw unavailable("the file is being rewritten");
    }
    return answer;
  } finally {
    if (stream === null) handle.close();
  }
}

/** Sets the status and headers that the request calls for. Returns what to send, or null for a 304. */
function negotiate(answer: Response, info: Deno.FileInfo, request: Request): Span | null {
  const whole = { start: 0, end: info.size };
  const { method, headers } = request;
  // For other methods the handler has acted already, and conditions are about what it acted on.
  if (answer.statusCode !== 200 || (method !== "GET" && method !== "HEAD")) return whole;

  const own = answer.headers;
  const settle = (name: string, value: string | null) => {
    if (own.has(name)) return own.get(name);
    answer.header(name, value);
    return value;
  };
  const time = info.mtime?.getTime() ?? null;
  const validators = {
    etag: settle("ETag", time === null ? null : `"${info.size.toString(36)}-${time.toString(36)}"`),
    // Never in the future (§8.8.2.1).
    lastModified: settle(
      "Last-Modified",
      time === null ? null : new Date(Math.min(time, Date.now())).toUTCString(),
    ),
  };
  // Left to themselves, caches guess a lifetime from the file's age (RFC 9111 §4.2.2).
  if (!own.has("Expires")) settle("Cache-Control", "no-cache");
  const takesRanges = settle("Accept-Ranges", "bytes") === "bytes";

  const status = evaluate(headers, validators);
  if (status === 412) throw new HttpError(412, "the file is not the version that was asked for");
  answer.status(status);
  if (status === 304) return null;

  const ranged = method === "GET" && takesRanges &&
    allowsRange(headers.get("if-range"), validators);
  const span = ranged ? selectRange(headers.get("range"), info.size) : null;
  if (span === null) return whole;
  answer.status(206).header("Content-Range", `bytes ${span.start}-${span.end - 1}/${info.size}`);
  return span;
}
