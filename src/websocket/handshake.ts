// The opening handshake (RFC 6455 §4.2), with no I/O.
import { HttpError } from "../http/http_error.ts";
import { tokenList, trimBlanks } from "../http/syntax.ts";

/** What the handshake reads of a request. */
export interface Opening {
  readonly method: string;
  readonly version: string;
  readonly headers: { get(name: string): string | null };
}

/** Sixteen bytes in base64. */
const KEY = /^[A-Za-z0-9+/]{22}==$/;
const KEY_SUFFIX = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";

function upgradeRequired(detail: string): HttpError {
  const headers = { "Upgrade": "websocket", "Sec-WebSocket-Version": 13 };
  return new HttpError(426, detail, { headers });
}

/** Throws the 426 or 400 that a request gets unless it is a handshake. */
export function checkHandshake({ method, version, headers }: Opening): void {
  if (method !== "GET" || !tokenList(headers.get("upgrade")).includes("websocket")) {
    throw upgradeRequired(
      "this is a WebSocket route: connect with a WebSocket client, and let any proxy pass Upgrade on",
    );
  }
  // RFC 9110 §7.8
  if (version === "1.0") throw upgradeRequired("a WebSocket needs HTTP/1.1, also from a proxy");
  if (!tokenList(headers.get("connection")).includes("upgrade")) {
    throw upgradeRequired('a WebSocket needs "Connection: Upgrade", also from a proxy');
  }
  if (headers.get("sec-websocket-version") !== "13") {
    throw upgradeRequired("Sec-WebSocket-Version must be 13");
  }
  if (!KEY.test(headers.get("sec-websocket-key") ?? "")) {
    throw new HttpError(400, "Sec-WebSocket-Key must be 16 bytes in base64, given once");
  }
  if (Number(headers.get("content-length")) !== 0 || headers.get("transfer-encoding") !== null) {
    throw new HttpError(400, "a WebSocket handshake cannot have a body");
  }
}

/** The value of `Sec-WebSocket-Accept`. */
export function acceptValue(key: string): string {
  const { createHash } = process.getBuiltinModule("node:crypto");
  return createHash("sha1").update(key + KEY_SUFFIX).digest("base64");
}

/** The first of the server's protocols that the client offers. Their case counts (§11.5). */
export function chooseProtocol(offer: string | null, protocols: readonly string[]): string | null {
  const offered = offer?.split(",").map((name) => trimBlanks(name)) ?? [];
  return protocols.find((name) => offered.includes(name)) ?? null;
}
