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
}
