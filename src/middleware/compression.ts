import type { ReadonlyHeaders, Request, Response, Step } from "../../mod.ts";
import { tokenList } from "../http/syntax.ts";
import { checkNumber, checkOptions, listOf, quote } from "../runtime/check.ts";
import { chooseCoding } from "./accept_encoding.ts";
import { CompressedStream, compressWhole } from "./compressed_body.ts";
import { addVary } from "./lists.ts";
import type { Coding } from "./zlib_thread.ts";

/** Options of {@linkcode compression}. */
export interface CompressionOptions {
  /** The codings to offer, the preferred one first. Default `["br", "gzip"]`. */
  encodings?: readonly ("br" | "gzip")[];
  /** Bodies of fewer bytes are sent as they are. Default 1024. */
  threshold?: number;
  /** Media types to compress besides text, JSON, XML, scripts, WebAssembly and plain fonts. */
  types?: readonly string[];
}

const ACTION = "set up compression";
const ENCODER = new TextEncoder();
const COMPRESSIBLE = new RegExp(
  "^text/|[/+](?:json|xml|yaml|toml)$|^font/(?:ttf|otf)$|^image/(?:bmp|x-icon|vnd\\.microsoft\\.icon)$|" +
    "^application/(?:x-)?(?:javascript|ndjson|jsonl|json-seq|yaml|wasm|tar|www-form-urlencoded)$",
);

/** A coding is in place already, or a digest would no longer fit the bytes. */
const FIXED_BY = ["content-encoding", "content-digest", "repr-digest", "content-md5"];

function readOptions(options: CompressionOptions) {
  checkOptions(ACTION, options, ["encodings", "threshold", "types"]);
  const lowerCased = (name: string, value: unknown) =>
    listOf(ACTION, name, value).map((item) => item.toLowerCase());
  const encodings = lowerCased("encodings", options.encodings ?? ["br", "gzip"]);
  if (encodings.length === 0 || encodings.some((name) => name !== "br" && name !== "gzip")) {
    throw new TypeError(
      `Cannot ${ACTION}: encodings must list "br", "gzip" or both, found ${quote(encodings)}`,
    );
  }
  const types = lowerCased("types", options.types ?? []);
  const odd = types.find((type) => !/^[\w.+-]+\/[\w.+-]+$/.test(type));
  if (odd !== undefined) {
    throw new TypeError(
      `Cannot ${ACTION}: ${quote(odd)} in types is not a media type, such as "application/cbor"`,
    );
  }
  const threshold = checkNumber(ACTION, "threshold", options.threshold ?? 1024, 0);
  return { encodings: encodings as Coding[], types, threshold: Math.max(threshold, 1) };
}

/** The coded bytes are not those that a strong tag stands for (RFC 9110 §8.8.1). */
function weakenTag(res: Response, etag: string | null): void {
  if (etag?.startsWith('"')) res.header("ETag", `W/${etag}`);
}

/** A 304 does not say whether its body would have been compressed, but the client's tag does. */
function holdsPlainBody(req: Request, etag: string | null): boolean {
  return etag !== null && tokenList(req.headers.get("if-none-match")).includes(etag.toLowerCase());
}

function markCoded(res: Response, own: ReadonlyHeaders, coding: Coding): void {
  res.header("Content-Type", own.get("content-type")).header("Content-Encoding", coding);
  // Ranges count the plain bytes, so a coded download cannot be resumed.
  res.header("Content-Length", null).header("Accept-Ranges", null);
  weakenTag(res, own.get("etag"));
}

/**
 * Compresses responses with brotli or gzip, after the turn and on another thread. A stream's pieces
 * are flushed as they come, and event streams are left alone.
 *
 * ```ts
 * import { Server } from "@amoeba/amoeba";
 * import { compression } from "@amoeba/amoeba/middleware";
 *
 * new Server("127.0.0.1:3000", {}).middleware(compression());
 * ```
 */
export function compression(options: CompressionOptions = {}): Step {
  const { encodings, types, threshold } = readOptions(options);

  function varies(status: number, own: ReadonlyHeaders): boolean {
    if (status === 204 || status === 205 || FIXED_BY.some((name) => own.has(name))) return false;
    if (tokenList(own.get("cache-control")).includes("no-transform")) return false;
    const type = own.get("content-type")?.split(";", 1)[0].trim().toLowerCase();
    // A 304's Vary replaces the stored one, so in doubt it must not be the shorter.
    if (type === undefined) return status === 304;
    // An event is encoded once for all listeners, where each would need a compressor of its own.
    return type !== "text/event-stream" && (COMPRESSIBLE.test(type) || types.includes(type));
  }

  return {
    send(req, res) {
      const { statusCode, content, headers: own } = res;
      if (!varies(statusCode, own)) return;
      addVary(res, "Accept-Encoding");
      const coding = chooseCoding(req.headers.get("accept-encoding"), encodings);
      if (coding === null || statusCode === 206) return;

      if (statusCode === 304) {
        if (!holdsPlainBody(req, own.get("etag"))) weakenTag(res, own.get("etag"));
      } else if (typeof content === "string" || content instanceof Uint8Array) {
        // A UTF-16 unit makes three bytes at most, and most bodies are too short to encode here.
        if (content.length * 3 < threshold) return;
        const bytes = typeof content === "string" ? ENCODER.encode(content) : content;
        if (bytes.length < threshold) return;
        return compressWhole(coding, bytes).then(
          (coded) => markCoded(res.body(coded), own, coding),
          // The handler has acted, so its answer must not become a 500.
          (error) => console.error("amoeba: a response was sent uncompressed:", error),
        );
      } else if (content !== null || (req.method === "HEAD" && own.has("content-length"))) {
        if (Number(own.get("content-length") ?? Infinity) < threshold) return;
        // An answer to HEAD that only describes its body gets a stream, and so no length, like GET.
        res.body(new CompressedStream(coding, content ?? ReadableStream.from<string>([])));
        markCoded(res, own, coding);
      }
    },
  };
}
