import type { Transport } from "../message/transport.ts";

/** The part of `Deno.Conn` that a connection uses. */
export interface Socket {
  read(buffer: Uint8Array): Promise<number | null>;
  /** It may write only some of the bytes. */
  write(bytes: Uint8Array): Promise<number>;
  closeWrite(): Promise<void>;
  /** Call it once. */
  close(): void;
  /** Only a TLS socket has it. */
  handshake?(): Promise<void>;
  /** Only a socket that passes descriptors has it. It gives what the pipeline is to serve. */
  escort?(transport: Transport, progress: Progress): Transport;
}

/** How far a connection has come in each direction, in bytes. */
export interface Progress {
  readonly reader: { readonly position: number; readonly bodyLeft: number };
  readonly outbox: { readonly total: number; readonly full: boolean };
}

export interface Accepted extends Socket {
  readonly remoteAddr: Deno.Addr;
}

/** The part of `Deno.Listener` that a server uses. */
export interface SocketListener {
  readonly addr: Deno.Addr;
  accept(): Promise<Accepted>;
  close(): void;
  /** Frees what its sockets shared, once it and they are closed. */
  release?(): Promise<void>;
}
