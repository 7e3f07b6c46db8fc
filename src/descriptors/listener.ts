// Listens on a Unix socket whose connections can pass descriptors. `listen()` is synchronous, so
// binding is here, and the rest of this folder is loaded afterwards, while clients wait in the backlog.
import { type Address, formatAddress, oneLineError } from "../net/address.ts";
import { BACKLOG, bind } from "../net/bind.ts";
import type { Accepted, SocketListener } from "../net/socket.ts";
import { CLOEXEC, Libc, NONBLOCK } from "./libc.ts";
import type { Poller } from "./poller.ts";

const AF_UNIX = 1;
const SOCK_STREAM = 1;
/** In a `sockaddr_un`, the path follows the family, and has room for 107 bytes and a NUL. */
const PATH_START = 2;
const PATH_SIZE = 108;

export function listenForDescriptors(address: Address): SocketListener {
  const libc = openLibc(address);
  try {
    return bind(address, null, ({ path }) => new DescriptorListener(libc, path));
  } catch (error) {
    libc.release();
    throw error;
  }
}

function openLibc(address: Address): Libc {
  let cause = "descriptors need Linux; remove that option";
  try {
    if (Deno.build.os === "linux") return new Libc();
  } catch (error) {
    if (!(error instanceof Deno.errors.NotCapable)) throw error;
    cause = "descriptors are passed through the C library; run with --allow-ffi";
  }
  throw oneLineError(`Cannot listen on ${formatAddress(address)}: ${cause}`);
}

class DescriptorListener implements SocketListener {
  readonly addr: Deno.UnixAddr;
  readonly #libc: Libc;
  readonly #name = new Uint8Array(PATH_START + PATH_SIZE);
  readonly #descriptor: number;
  readonly #loaded: Promise<[typeof import("./socket.ts"), typeof import("./poller.ts")]>;
  #poller: Poller | null = null;
  #closed = false;

  constructor(libc: Libc, path: string) {
    const bytes = new TextEncoder().encode(path), { call } = libc;
    if (bytes.length >= PATH_SIZE) throw new Error("the path is longer than SUN_LEN allows");
    this.#name.set([AF_UNIX, 0, ...bytes]);
    const descriptor = libc.check(call.socket(AF_UNIX, SOCK_STREAM | NONBLOCK | CLOEXEC, 0));
    try {
      libc.check(call.bind(descriptor, this.#name, PATH_START + bytes.length));
      libc.check(call.listen(descriptor, BACKLOG));
    } catch (error) {
      call.close(descriptor);
      throw error;
    }
    this.addr = { transport: "unix", path };
    this.#libc = libc;
    this.#descriptor = descriptor;
    this.#loaded = Promise.all([
      import("./socket.ts"),
      import("./poller.ts"),
    ]);
  }

  async accept(): Promise<Accepted> {
    const [{ DescriptorSocket }, { Poller }] = await this.#loaded;
    const libc = this.#libc, own = this.#descriptor;
    while (!this.#closed) {
      const poller = this.#poller ??= new Poller(libc, own);
      const descriptor = libc.attempt(libc.call.accept4(own, null, null, NONBLOCK | CLOEXEC));
      if (descriptor !== null) return new DescriptorSocket(libc, poller, descriptor);
      await poller.change(own);
    }
    throw new Deno.errors.BadResource("the listener is closed");
  }

  close(): void {
    this.#closed = true;
    // An abstract name starts with a NUL, so that this finds no file.
    this.#libc.call.unlink(this.#name.subarray(PATH_START));
    this.#poller?.remove(this.#descriptor);
    this.#libc.call.close(this.#descriptor);
  }

  async release(): Promise<void> {
    await this.#poller?.stop();
    this.#libc.release();
  }
}
