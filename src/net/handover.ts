// Giving a connection's socket to another protocol (RFC 9110 §7.8).
import type { Upgrade } from "../message/described_body.ts";
import type { Host } from "./host.ts";
import type { Socket } from "./socket.ts";

/** The content of a 101, as a connection takes it. */
export interface Successor extends Upgrade {
  /** The 101 has left. The successor now joins `host`, and closes the socket in the end. */
  takeOver(socket: Socket, host: Host): void;
}

/** A socket whose reads begin with the bytes that its connection left unread. */
export class HandedSocket implements Socket {
  readonly #socket: Socket;
  #unread: Uint8Array | null;
  /** What the read that the connection had under way will bring. */
  #coming: Promise<Uint8Array | null> | null;

  constructor(socket: Socket, unread: Uint8Array, coming: Promise<Uint8Array | null> | null) {
    this.#socket = socket;
    this.#unread = unread.length > 0 ? unread : null;
    this.#coming = coming;
    coming?.catch(() => {});
  }

  read(buffer: Uint8Array): Promise<number | null> {
    const fresh = this.#unread === null && this.#coming === null;
    return fresh ? this.#socket.read(buffer) : this.#readLeft(buffer);
  }

  async #readLeft(buffer: Uint8Array): Promise<number | null> {
    let bytes = this.#unread;
    if (bytes === null) {
      bytes = await this.#coming;
      this.#coming = null;
      if (bytes === null) return null;
    }
    const count = Math.min(bytes.length, buffer.length);
    buffer.set(bytes.subarray(0, count));
    this.#unread = count < bytes.length ? bytes.subarray(count) : null;
    return count;
  }

  write(bytes: Uint8Array): Promise<number> {
    return this.#socket.write(bytes);
  }

  closeWrite(): Promise<void> {
    return this.#socket.closeWrite();
  }

  close(): void {
    this.#socket.close();
  }
}
