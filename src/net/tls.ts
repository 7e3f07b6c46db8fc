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

function asDuplex(conn: Socket): Duplex {
  let buffer = new Uint8Array(SMALL_READ);
  const { Duplex } = builtin("node:stream");
  return new Duplex({
    read() {
      conn.read(buffer).then((count) => {
        const bytes = count === null ? null : buffer.slice(0, count);
        const size = count !== null && count >= SMALL_READ ? LARGE_READ : SMALL_READ;
        if (size !== buffer.length) buffer = new Uint8Array(size);
        this.push(bytes);
      }).catch((error) => this.destroy(error));
    },
    write: (bytes, _encoding, done) => void writeAll(conn, bytes).then(() => done(), done),
    final: (done) => void conn.closeWrite().then(() => done(), done),
  });
}

class TlsSocket implements Socket {
  readonly #conn: Socket;
  readonly #tls: TLSSocket;
  #secure = false;
  #ended = false;
  #error: unknown = null;
  /** What has been decrypted and did not fit the last read. */
  #rest: Uint8Array | null = null;
  #onReadable: (() => void) | null = null;
  #failWrite: ((error: unknown) => void) | null = null;

  constructor(conn: Socket, secureContext: SecureContext) {
    const { TLSSocket } = builtin("node:tls");
    const options = { isServer: true, secureContext, ALPNProtocols: ["http/1.1"] };
    const fail = (error: unknown) => this.#fail(error);
    this.#conn = conn;
    this.#tls = new TLSSocket(asDuplex(conn).on("error", fail), options)
      .on("error", fail)
      .on("close", () => fail(new Error("the TLS connection is closed")))
      .on("readable", () => this.#onReadable?.())
      .on("secure", () => {
        this.#secure = true;
        this.#onReadable?.();
      })
      .on("end", () => {
        this.#ended = true;
        this.#onReadable?.();
      });
  }

  #fail(error: unknown): void {
    this.#error ??= error;
    this.#onReadable?.();
    this.#failWrite?.(error);
  }

  #change(): Promise<void> {
    if (this.#error !== null) return Promise.reject(this.#error);
    return new Promise((resolve) => this.#onReadable = resolve);
  }

  async handshake(): Promise<void> {
    while (!this.#secure && !this.#ended) await this.#change();
    if (!this.#secure) throw new Error("the client left during the TLS handshake");
  }

  async read(buffer: Uint8Array): Promise<number | null> {
    let bytes: Uint8Array | null;
    while ((bytes = this.#rest ?? this.#tls.read()) === null) {
      if (this.#ended) return null;
      await this.#change();
    }
    const count = Math.min(bytes.length, buffer.length);
    buffer.set(bytes.subarray(0, count));
    this.#rest = count < bytes.length ? bytes.subarray(count) : null;
    return count;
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
