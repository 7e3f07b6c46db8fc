// A WebSocket client that sends exactly the frames that it is given, and answers nothing by itself.
import { Buffer } from "node:buffer";
import { head, RawClient } from "../support/raw_client.ts";
import { testServer } from "../support/serve.ts";
import { BINARY, CLOSE, frame, PING, PONG, TEXT } from "../websocket/frames.ts";

export const MIB = 1024 * 1024;

/** A handshake, with `fields` added or replaced; null leaves one out. */
export function handshake(path = "/", fields = {}, method = "GET") {
  const all = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
    "Sec-WebSocket-Version": "13",
    ...fields,
  };
  const lines = Object.entries(all).filter(([, value]) => value !== null);
  return head(`${method} ${path}`, ...lines.map((line) => line.join(": ")));
}

export class FrameClient extends RawClient {
  /** Sends a handshake, and `early` in the same write. Its 101 becomes `opening`. */
  async open(path, fields, early = []) {
    await this.send(Buffer.concat([Buffer.from(handshake(path, fields)), ...early]));
    this.opening = await this.head();
    if (this.opening.status !== 101) throw new Error(`Expected a 101, found ${this.opening.head}`);
    return this;
  }

  /** Sends texts, and other values as JSON, in one write. */
  say(...messages) {
    const texts = messages.map((data) => typeof data === "string" ? data : JSON.stringify(data));
    return this.send(Buffer.concat(texts.map((text) => frame(TEXT, text))));
  }

  /** The next frame: its text, its bytes, `{ ping }`, `{ pong }` or `{ code, reason }`. */
  async next() {
    const take = async (length) => Buffer.from(await this.take(length), "latin1");
    let [first, length] = await take(2);
    if (length === 126) length = (await take(2)).readUInt16BE();
    else if (length === 127) length = Number((await take(8)).readBigUInt64BE());
    const payload = await take(length);
    switch (first - 128) {
      case TEXT:
        return payload.toString();
      case BINARY:
        return new Uint8Array(payload);
      case PING:
        return { ping: payload.toString() };
      case PONG:
        return { pong: payload.toString() };
      case CLOSE:
        return { code: length ? payload.readUInt16BE() : null, reason: `${payload.subarray(2)}` };
    }
    throw new Error(`Not a frame of a server: ${first}`);
  }

  async nextOnes(count) {
    const frames = [];
    while (frames.length < count) frames.push(await this.next());
    return frames;
  }
}

/** `using client = await connect(listener, "/chat")`. */
export async function connect(listener, path, fields, early) {
  return await new FrameClient((await RawClient.connect(listener)).conn).open(path, fields, early);
}

/** A server that echoes at "/", and keeps what `close` is given in `closes`. */
export function echoServer(options = {}, serverOptions = {}) {
  const closes = [];
  const server = testServer({}, serverOptions).socket("/", options, {
    message: (_ctx, socket, data) => socket.send(data),
    close: (_ctx, _socket, close) => void closes.push(close),
  });
  return Object.assign(server, { closes });
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
