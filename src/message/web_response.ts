// From the web platform's Response to ours.
import { looksCoded } from "../body/sniff_coding.ts";
import { tokenList } from "../http/syntax.ts";
import { joinBytes } from "../runtime/bytes.ts";
import { BodySource, declaredLength } from "./body_source.ts";
import { copyResponse, partsOf, Response } from "./response.ts";

/** Fields that describe one connection, and so end at a proxy (RFC 9110 §7.6.1). */
const HOP_BY_HOP = [
  "connection",
  "keep-alive",
  "proxy-connection",
  "te",
  "trailer",
  "transfer-encoding",
  "upgrade",
];

const MEASURES = ["content-length", "content-digest", "repr-digest", "content-md5", "digest"];

/** A body that is all there at once gets a length, if it is one piece or up to this size. */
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

/** Takes away what held for the exact bytes of another body. */
function dropMeasures(response: Response): void {
  const etag = response.headers.get("etag");
  for (const name of MEASURES) response.header(name, null);
  if (etag?.startsWith('"')) response.header("ETag", `W/${etag}`);
}

function dropCoding(response: Response): void {
  dropMeasures(response.header("Content-Encoding", null));
}

/** The coding of a response if it is one that `fetch` undoes; otherwise null. */
function undoneCoding(response: Response): "gzip" | "br" | null {
  const coding = response.headers.get("content-encoding")?.toLowerCase();
  return response.statusCode !== 206 && (coding === "gzip" || coding === "br") ? coding : null;
}

export function fromWebResponse(web: globalThis.Response): Response {
  const response = new Response().status(web.status);
  const fetched = web.type !== "default";
  const options = tokenList(web.headers.get("connection"));
  // A handler may itself ask to close, or offer an upgrade.
  const own = fetched ? [] : options.includes("close") ? ["connection", "upgrade"] : ["upgrade"];
  for (const [name, value] of web.headers) {
    const hopByHop = HOP_BY_HOP.includes(name) || options.includes(name);
    if (!hopByHop || own.includes(name)) response.header(name, value);
  }
  partsOf(response).content = web.body && new WebBody(web.body, fetched);
  // The answer to HEAD describes the body that GET would give.
  if (fetched && web.body === null && undoneCoding(response) !== null) dropCoding(response);
  return response;
}

async function hasLength(body: WebBody, expected: number): Promise<boolean> {
  let length = 0;
  for (let i = 0, piece; length <= expected && (piece = await body.peek(i)) !== null; i++) {
    length += piece.length;
  }
  return length === expected;
}

/**
 * `fetch` decodes gzip and brotli, unless it asked for a range or for no coding, yet it keeps the
 * headers of the coded body, and so does a response that is rebuilt from one. Only the bytes tell.
 */
async function wasDecoded(response: Response, body: WebBody): Promise<boolean> {
  const coding = undoneCoding(response);
  if (coding === null) return false;
  const first = await body.peek(0);
  const coded = first !== null && await looksCoded(coding, first);
  if (coded === false) return true;
  // What was decoded may itself be an archive.
  const length = declaredLength(response);
  if (length !== null && length <= MAX_SETTLED) return !await hasLength(body, length);
  return coded === null && body.fetched;
}

/** The whole body, if it comes without waiting for I/O; otherwise null. */
async function readIfReady(body: WebBody): Promise<Uint8Array | null> {
  const { promise: notReady, resolve } = Promise.withResolvers<undefined>();
  const timer = setTimeout(() => resolve(undefined), 0);
  try {
    const pieces: Uint8Array[] = [];
    for (let length = 0; pieces.length < 2 || (length <= MAX_SETTLED && pieces.length < 16);) {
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
export async function settleWebBody(
  original: Response,
  body: WebBody,
  method = "GET",
): Promise<Response> {
  const response = copyResponse(original);
  if (await wasDecoded(response, body)) dropCoding(response);
  const declared = declaredLength(response);
  if (declared !== null && body.fetched) return response;
  const whole = await readIfReady(body);
  // In answer to HEAD, an empty body may stand for one of the declared length.
  if (declared !== null && whole?.length === 0 && method === "HEAD") return response;
  partsOf(response).content = whole ?? body;
  if (declared === null) return response;
  if (whole !== null && whole.length !== declared) dropMeasures(response);
  // Only a server sets Date, so these headers were copied, perhaps onto a stream that edits the body.
  // A large download keeps its length, which its client shows and resumes by.
  const doubtful = whole === null && response.headers.has("date") && declared <= MAX_SETTLED;
  if (doubtful) response.header("Content-Length", null);
  return response;
}
