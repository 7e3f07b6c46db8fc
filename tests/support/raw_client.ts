// A client that sends exactly the bytes that it is given, and reads responses with a parser of its
// own. Text has one character per byte.
import { Buffer } from "node:buffer";

export class RawClient {
  #input = "";
  #closed = false;

  constructor(conn) {
    this.conn = conn;
  }

  /** Connects to a listener: `using client = await RawClient.connect(listener)`. */
  static async connect({ addr }) {
    const conn = await Deno.connect(addr);
    if (addr.transport === "tcp") conn.setNoDelay(true);
    return new RawClient(conn);
  }

  async send(data) {
    const bytes = typeof data === "string" ? Buffer.from(data, "latin1") : data;
    for (let sent = 0; sent < bytes.length;) sent += await this.conn.write(bytes.subarray(sent));
  }

  async #fill() {
    const buffer = Buffer.alloc(64 * 1024);
    const count = await this.conn.read(buffer);
    if (count !== null) this.#input += buffer.toString("latin1", 0, count);
    return count !== null;
  }

  async #more() {
    if (await this.#fill()) return;
    throw new Error(`The connection ended after ${JSON.stringify(this.#input.slice(-200))}`);
  }

  /** The next `length` bytes. */
  async take(length) {
    while (this.#input.length < length) await this.#more();
    const text = this.#input.slice(0, length);
    this.#input = this.#input.slice(length);
    return text;
  }

  /** The text up to and including `mark`. */
  async through(mark) {
    while (!this.#input.includes(mark)) await this.#more();
    return this.take(this.#input.indexOf(mark) + mark.length);
  }

  /** All that comes until the server ends the connection. */
  async rest() {
    while (await this.#fill());
    return this.take(this.#input.length);
  }

  /** The next response's `{ status, headers, head }`, without its body. */
  async head() {
    const head = await this.through("\r\n\r\n");
    const [statusLine, ...lines] = head.slice(0, -4).split("\r\n");
    if (!/^HTTP\/1\.1 \d{3} /.test(statusLine)) throw new Error(`Not a status line: ${statusLine}`);
    const headers = new Headers(lines.map((line) => line.split(/: (.*)/s, 2)));
    return { status: Number(statusLine.slice(9, 12)), headers, head };
  }

  /** The data of the next chunk; empty for the last. */
  async chunk() {
    const size = parseInt(await this.through("\r\n"), 16);
    return (await this.take(size + 2)).slice(0, size);
  }

  /** The next response's `{ status, headers, head, body }`. */
  async response() {
    const response = await this.head();
    const { status, headers } = response;
    let body = "";
    if (headers.has("transfer-encoding")) {
      for (let data; (data = await this.chunk());) body += data;
    } else if (headers.has("content-length")) {
      body = await this.take(+headers.get("content-length"));
    } else if (status >= 200 && status !== 204 && status !== 304) body = await this.rest();
    return { ...response, body };
  }

  [Symbol.dispose]() {
    if (!this.#closed) this.conn.close();
    this.#closed = true;
  }
}

/** A request head with `Host`: `head("POST /a", "Content-Length: 2")`. */
export function head(methodAndTarget, ...fields) {
  return [`${methodAndTarget} HTTP/1.1`, "Host: test", ...fields, "", ""].join("\r\n");
}

/** Sends `data` on a new connection, and gives the first response. */
export async function roundTrip(listener, data) {
  using client = await RawClient.connect(listener);
  await client.send(data);
  return await client.response();
}
