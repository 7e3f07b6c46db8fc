// Tells when sockets may be read or written. One `epoll_wait`, on another thread, waits for them all.
import { CLOEXEC, type Libc } from "./libc.ts";

const EPOLL_CTL_ADD = 1;
const EPOLL_CTL_DEL = 2;
const EPOLLIN = 1;
const EPOLLOUT = 4;
const EPOLLET = 1 << 31;

/** The 32-bit words of an `epoll_event`, which is packed on x86-64 alone. */
const EVENT_WORDS = Deno.build.arch === "x86_64" ? 3 : 4;
const DATA_WORD = EVENT_WORDS - 2;
const MAX_EVENTS = 256;
/** A process that is ending, after an uncaught error say, waits for the thread. */
const WAIT_MS = 500;

export class Poller {
  readonly #libc: Libc;
  readonly #epoll: number;
  /** An `eventfd`, to end the wait at once. */
  readonly #bell: number;
  readonly #waiting = new Map<number, PromiseWithResolvers<void>>();
  readonly #stopped: Promise<void>;
  #stopping = false;

  constructor(libc: Libc, listener: number) {
    const opened: number[] = [];
    this.#libc = libc;
    try {
      opened.push(this.#epoll = libc.check(libc.call.epoll_create1(CLOEXEC)));
      opened.push(this.#bell = libc.check(libc.call.eventfd(0, CLOEXEC)));
      this.add(this.#bell);
      this.add(listener);
    } catch (error) {
      libc.closeAll(opened);
      throw error;
    }
    this.#stopped = this.#run().finally(() => libc.closeAll(opened));
  }

  async #run(): Promise<void> {
    const events = new Int32Array(MAX_EVENTS * EVENT_WORDS);
    while (!this.#stopping) {
      // A signal makes it -1.
      const count = await this.#libc.call.epoll_wait(this.#epoll, events, MAX_EVENTS, WAIT_MS);
      for (let i = 0; i < count; i++) this.wake(events[i * EVENT_WORDS + DATA_WORD]);
    }
  }

  add(descriptor: number): void {
    const event = new Int32Array(EVENT_WORDS);
    event[0] = EPOLLIN | EPOLLOUT | EPOLLET;
    event[DATA_WORD] = descriptor;
    this.#libc.check(this.#libc.call.epoll_ctl(this.#epoll, EPOLL_CTL_ADD, descriptor, event));
  }

  remove(descriptor: number): void {
    this.#libc.call.epoll_ctl(this.#epoll, EPOLL_CTL_DEL, descriptor, null);
    this.wake(descriptor);
  }

  /** Resolves when a call that could not go on is worth another try. Ask straight after that call. */
  change(descriptor: number): Promise<void> {
    if (!this.#waiting.has(descriptor)) this.#waiting.set(descriptor, Promise.withResolvers());
    return this.#waiting.get(descriptor)!.promise;
  }

  wake(descriptor: number): void {
    this.#waiting.get(descriptor)?.resolve();
    this.#waiting.delete(descriptor);
  }

  stop(): Promise<void> {
    this.#stopping = true;
    this.#libc.call.eventfd_write(this.#bell, 1n);
    return this.#stopped;
  }
}
