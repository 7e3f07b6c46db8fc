// From the web platform's Response to ours.
import { BodySource } from "./body_source.ts";
import { joinBytes } from "./body_budget.ts";
import { copyResponse, partsOf, Response } from "./response.ts";
import { tokenList } from "./syntax.ts";

/** Fields that describe one connection, and so end at a proxy (RFC 9110 §7.6.1). */
const HOP_BY_HOP = ["connection", "keep-alive", "proxy-connection", "te", "trailer", "upgrade"];

/** A body that is all there at once gets a length, up to this size. */
const MAX_SETTLED = 1024 * 1024;

/** The body of a web response, whose length and true encoding only reading it can tell. */
export class WebBody implements AsyncIterable<Uint8Array> {
  readonly #source: BodySource;
  readonly #ahead: Promise<Uint8Array | null>[] = [];

  /** `fetched` says that `fetch` made the response, and so may have decoded it. */
  constructor(stream: ReadableStream<Uint8Array>, readonly fetched: boolean) {
    this.#source = new BodySource(stream);
  }

  /** The piece at `index`, which stays to be sent. */
  peek(index: number): Promise<Uint8Array | null> {
    if (this.#ahead[index] === undefined) {
      (this.#ahead[index] = this.#source.read()).catch(() => {});
    }
    return this.#ahead[index];
  }

  [Symbol.asyncIterator](): AsyncIterator<Uint8Array> {
    return {
      next: async () => {
        const value = await (this.#ahead.shift() ?? this.#source.read());
        return value === null ? { done: true, value } : { done: false, value };
      },
      return: () => {
        this.#source.cancel();
        return Promise.resolve({ done: true, value: null });
      },
    };
  }
}

export function fromWebResponse(web: globalThis.Response): Response {
  if (web.bodyUsed) throw new TypeError("Cannot send a web Response whose body was already read");
  const response = new Response().status(web.status);
  const fetched = web.type !== "default";
  const dropped = fetched ? [...HOP_BY_HOP, ...tokenList(web.headers.get("connection"))] : [];
  for (const [name, value] of web.headers) {
    if (!dropped.includes(name)) response.header(name, value);
  }
  partsOf(response).content = web.body && new WebBody(web.body, fetched);
  return response;
}

/**
 * `fetch` decodes gzip and brotli, unless it asked for a range or for no coding, yet it keeps the
 * headers of the coded body, and so does a response that is rebuilt from one.
 */
async function wasDecoded(response: Response, body: WebBody): Promise<boolean> {
  const coding = response.headers.get("content-encoding");
  if (response.statusCode === 206) return false;
  if (coding === "gzip") return (await body.peek(0))?.[0] !== 0x1f;
  return coding === "br" && body.fetched;
}

/** The whole body, if it comes without waiting for I/O; otherwise null. */
async function readIfReady(body: WebBody): Promise<Uint8Array | null> {
  const { promise: notReady, resolve } = Promise.withResolvers<undefined>();
  const timer = setTimeout(() => resolve(undefined), 0);
  try {
    const pieces: Uint8Array[] = [];
    for (let length = 0; length <= MAX_SETTLED && pieces.length < 16;) {
      const piece = await Promise.race([body.peek(pieces.length), notReady]);
      if (piece === undefined) break;
      if (piece === null) return joinBytes(pieces);
      length += piece.length;
      pieces.push(piece);
    }
    return null;
  } finally {
    clearTimeout(timer);
  }
}

/** The response with headers that are true of its body, and a length where that can be known. */
export async function settleWebBody(original: Response, body: WebBody): Promise<Response> {
  const response = copyResponse(original);
  if (await wasDecoded(response, body)) {
    const etag = response.headers.get("etag");
    response.header("Content-Encoding", null).header("Content-Length", null);
    if (etag?.startsWith('"')) response.header("ETag", `W/${etag}`);
  }
  if (!response.headers.has("content-length")) {
    partsOf(response).content = await readIfReady(body) ?? body;
  }
  return response;
}
