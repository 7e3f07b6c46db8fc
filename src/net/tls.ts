// TLS on top of an accepted TCP connection. `Deno.listenTls` will not do: closing one of its
// connections leaves the descriptor open until the client finishes the handshake or reads what is
// owed, so no timeout could free it; and it has no `setNoDelay`, so each stream would lose 40 ms.
import type { Duplex } from "node:stream";
import type { SecureContext, TLSSocket } from "node:tls";
import type { Socket } from "./socket.ts";

/** A certificate chain and its private key, each as PEM text. */
export interface TlsOptions {
  /** The certificate, followed by any intermediate ones. */
  cert: string;
  /** The private key. */
  key: string;
}

/** A client that offers none of these is refused, and `curl --http1.0` offers only the second. */
const PROTOCOLS = ["http/1.1", "http/1.0"];
const SMALL_READ = 2 * 1024;
const LARGE_READ = 64 * 1024;
/** A write is encrypted whole, and shows no progress until all of it has left. */
const MAX_WRITE = 64 * 1024;

/** Loaded on first use, so that a plain server starts without it. */
const builtin: typeof process.getBuiltinModule = (name: string) => process.getBuiltinModule(name)!;

/** Gives the function that puts TLS on a connection. */
export function tlsWrapper({ cert, key }: TlsOptions): (conn: Socket) => Socket {
  const context = builtin("node:tls").createSecureContext({ cert, key });
  return (conn) => new TlsSocket(conn, context);
}

async function writeAll(conn: Socket, bytes: Uint8Array): Promise<void> {
  for (let sent = 0; sent < bytes.length;) sent += await conn.write(bytes.subarray(sent));
}

/** Its input is pushed by hand: a `TLSSocket` reads all that it is offered, even while paused. */
function asDuplex(conn: Socket): Duplex {
  const { Duplex } = builtin("node:stream");
  return new Duplex({
    read() {},
    write: (bytes, _encoding, done) => void writeAll(conn, bytes).then(() => done(), done),
    final: (done) => void conn.closeWrite().then(() => done(), done),
  });
}

class TlsSocket implements Socket {
  readonly #conn: Socket;
  readonly #encrypted: Duplex;
  readonly #tls: TLSSocket;
  /** What has been decrypted and not yet read. */
  readonly #pieces: Uint8Array[] = [];
  #buffer = new Uint8Array(SMALL_READ);
  #receiving = false;
  #secure = false;
  #ended = false;
  #error: unknown = null;
  #waiting: (() => void) | null = null;
  #failWrite: ((error: unknown) => void) | null = null;

  constructor(conn: Socket, secureContext: SecureContext) {
    const { TLSSocket } = builtin("node:tls");
    const options = { isServer: true, secureContext, ALPNProtocols: PROTOCOLS };
    this.#conn = conn;
    this.#encrypted = asDuplex(conn).on("error", this.#fail);
    this.#tls = new TLSSocket(this.#encrypted, options)
      .on("error", this.#fail)
      // Without a `tls.Server`, a broken record gives only this, and all that follows it piles up.
      .on("_tlsError", this.#fail)
      .on("close", () => this.#fail(new Error("the TLS connection is closed")))
      .on("data", (piece: Uint8Array) => {
        this.#pieces.push(piece);
        this.#wake();
      })
      .on("secure", () => {
        this.#secure = true;
        this.#wake();
      })
      .on("end", () => {
        this.#ended = true;
        this.#wake();
      });
  }

  readonly #wake = (): void => {
    this.#waiting?.();
    this.#waiting = null;
  };

  readonly #fail = (error: unknown): void => {
    this.#error ??= error;
    this.#wake();
    this.#failWrite?.(error);
  };

  /** Resolves once more has been received, or something else has happened. */
  #change(): Promise<void> {
    if (this.#error !== null) return Promise.reject(this.#error);
    if (!this.#receiving) this.#receive().catch(this.#fail);
    return new Promise((resolve) => this.#waiting = resolve);
  }

  async #receive(): Promise<void> {
    this.#receiving = true;
    const buffer = this.#buffer;
    const count = await this.#conn.read(buffer);
    if (count === null) return void this.#encrypted.push(null);
    const size = count >= SMALL_READ ? LARGE_READ : SMALL_READ;
    if (size !== buffer.length) this.#buffer = new Uint8Array(size);
    this.#receiving = false;
    this.#encrypted.push(buffer.slice(0, count));
    // Part of a record gives no event.
    if (this.#waiting !== null) setImmediate(this.#wake);
  }

  async handshake(): Promise<void> {
    while (!this.#secure && !this.#ended) await this.#change();
    if (!this.#secure) throw new Error("the client left during the TLS handshake");
  }

  async read(buffer: Uint8Array): Promise<number | null> {
    const pieces = this.#pieces;
    while (pieces.length === 0) {
      if (this.#ended) return null;
      await this.#change();
    }
    let length = 0;
    while (pieces.length > 0 && length < buffer.length) {
      const part = pieces[0].subarray(0, buffer.length - length);
      buffer.set(part, length);
      length += part.length;
      if (part.length === pieces[0].length) pieces.shift();
      else pieces[0] = pieces[0].subarray(part.length);
    }
    return length;
  }

  write(bytes: Uint8Array): Promise<number> {
    const piece = bytes.subarray(0, MAX_WRITE);
    return new Promise((resolve, reject) => {
      this.#failWrite = reject;
      if (this.#error !== null) reject(this.#error);
      else this.#tls.write(piece, (error) => error ? reject(error) : resolve(piece.length));
    });
  }

  closeWrite(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#failWrite = reject;
      if (this.#error !== null) reject(this.#error);
      else this.#tls.end(resolve);
    });
  }

  close(): void {
    this.#tls.destroy();
    this.#conn.close();
  }
}
