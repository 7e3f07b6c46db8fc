// A connected Unix socket that passes descriptors.
import type { Transport } from "../message/transport.ts";
import type { Accepted, Progress } from "../net/socket.ts";
import { endOfPass } from "../runtime/delay.ts";
import { Escort } from "./escort.ts";
import { Ledger } from "./ledger.ts";
import type { Libc } from "./libc.ts";
import { receive, send } from "./messages.ts";
import type { Poller } from "./poller.ts";

const SHUT_WR = 1;
/** Calls that need not wait resolve as microtasks. After this many, others get a pass. */
const CALLS_IN_A_ROW = 8;
/** The most bytes that one read takes singly. */
const MAX_STEPS = 512;

export class DescriptorSocket implements Accepted {
  readonly remoteAddr: Deno.UnixAddr = { transport: "unix", path: "" };
  readonly #libc: Libc;
  readonly #poller: Poller;
  readonly #descriptor: number;
  readonly #ledger: Ledger;
  #received = 0;
  #sent = 0;
  #calls = 0;
  /** Whether a read waits for room in the ledger. */
  #held = false;
  #closed = false;

  constructor(libc: Libc, poller: Poller, descriptor: number) {
    this.#libc = libc;
    this.#poller = poller;
    this.#descriptor = descriptor;
    this.#ledger = new Ledger(libc);
    try {
      poller.add(descriptor);
    } catch (error) {
      libc.call.close(descriptor);
      throw error;
    }
  }

  escort(transport: Transport, progress: Progress): Transport {
    this.#resume();
    return new Escort(transport, progress, this.#libc, this.#ledger, () => this.#resume());
  }

  #resume(): void {
    if (this.#held && !this.#closed) this.#poller.wake(this.#descriptor);
  }

  async #retry(attempt: () => number | null): Promise<number> {
    if (++this.#calls % CALLS_IN_A_ROW === 0) await endOfPass();
    while (!this.#closed) {
      const count = attempt();
      if (count !== null) return count;
      await this.#poller.change(this.#descriptor);
    }
    throw new Deno.errors.BadResource("the socket is closed");
  }

  async read(buffer: Uint8Array): Promise<number | null> {
    return await this.#retry(() => this.#tryRead(buffer)) || null;
  }

  /**
   * Linux joins a message that has descriptors to the bytes before it, and does not say where it
   * began. So while one is waiting, bytes are read singly, up to the one that brings them.
   */
  #tryRead(buffer: Uint8Array): number | null {
    const seen = receive(this.#libc, this.#descriptor, buffer, "peek");
    this.#held = seen !== null && seen.more && !this.#ledger.makeRoom();
    if (seen === null || this.#held) return null;
    const step = seen.more ? 1 : seen.count;
    const end = seen.more ? Math.min(seen.count, MAX_STEPS) : seen.count;
    let count = 0;
    while (count < end) {
      const room = buffer.subarray(count, count + step), position = this.#received;
      const got = receive(this.#libc, this.#descriptor, room, "read")!;
      count += got.count;
      this.#received += got.count;
      const brought = got.descriptors.length > 0 || got.more;
      if (brought) this.#ledger.arrive(position, got);
      if (brought || !seen.more || got.count === 0) break;
    }
    return count;
  }

  async write(bytes: Uint8Array): Promise<number> {
    const { descriptors, end } = this.#ledger.nextMessage(this.#sent);
    const message = bytes.subarray(0, end - this.#sent);
    const count = await this.#retry(() => {
      const count = send(this.#libc, this.#descriptor, message, descriptors);
      if (count !== null) this.#libc.closeAll(descriptors);
      return count;
    });
    this.#sent += count;
    // By then the outbox knows that it has room.
    if (this.#held) endOfPass().then(() => this.#resume());
    return count;
  }

  closeWrite(): Promise<void> {
    this.#ledger.dropUntil(Infinity);
    this.#resume();
    if (!this.#closed) this.#libc.call.shutdown(this.#descriptor, SHUT_WR);
    return Promise.resolve();
  }

  close(): void {
    this.#closed = true;
    this.#ledger.close();
    this.#poller.remove(this.#descriptor);
    this.#libc.call.close(this.#descriptor);
  }
}
