// The accept loop, and the connections that it has open.
import { endOfPass } from "../runtime/delay.ts";
import { logError } from "../runtime/log.ts";
import { joinRound } from "../runtime/rounds.ts";
import { Clock } from "./clock.ts";
import { Connection } from "./connection.ts";
import type { Answerer, Host, Member } from "./host.ts";
import type { Limits } from "./limits.ts";
import { scheduleRead } from "./schedule.ts";
import type { Accepted, Socket, SocketListener } from "./socket.ts";

/** A lasting failure to accept is logged once in this time. */
const LOG_PERIOD_MS = 60_000;

export interface AcceptorOptions {
  readonly answerer: Answerer;
  readonly limits: Required<Limits>;
  /** Puts TLS on a connection. */
  readonly secure: ((conn: Socket) => Socket) | null;
}

function passOfEventLoop(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, 1));
}

/** Resolves once the requests that have already arrived have been read. */
async function readingOfArrivals(): Promise<void> {
  // A read starts after the answer before it has left, and may then be put off.
  await endOfPass();
  await new Promise<void>((read) => scheduleRead({ read }, true));
  // A timer that is due runs before the reads that complete in the same pass.
  await passOfEventLoop();
  await passOfEventLoop();
}

export class Acceptor implements Host {
  readonly answerer: Answerer;
  readonly limits: Required<Limits>;
  readonly clock: Clock;
  stopping = false;
  idleCount = 0;
  /** How much work is under way, whether or not its clients stayed. */
  work = 0;
  /** Resolves after `stop`, once the last connection has closed and the last work is done. */
  readonly emptied: Promise<void>;
  readonly #listener: SocketListener;
  readonly #secure: AcceptorOptions["secure"];
  readonly #members = new Set<Member>();
  #wake: (() => void) | null = null;
  #nextLogAt = 0;
  #aborted = false;

  constructor(listener: SocketListener, { answerer, limits, secure }: AcceptorOptions) {
    this.answerer = answerer;
    this.limits = limits;
    this.#listener = listener;
    this.#secure = secure;
    const { headTimeout, stallTimeout, idleTimeout, handshakeTimeout } = limits;
    const shortest = Math.min(headTimeout, stallTimeout, idleTimeout, handshakeTimeout);
    this.clock = new Clock(shortest, () => {
      for (const connection of this.#members) connection.checkTime();
      this.#wake?.();
    });
    this.emptied = this.#run();
  }

  async #run(): Promise<void> {
    while (!this.stopping) {
      try {
        const conn = await this.#listener.accept();
        while (this.#members.size >= this.limits.maxConnections && !this.stopping) {
          if (!this.#evict()) await this.#change();
        }
        if (this.stopping) conn.close();
        else this.#serve(conn);
      } catch (error) {
        if (!this.stopping) await this.#recover(error as Error);
      }
    }
    // Events that were sent before the shutdown may still be in line.
    await new Promise<void>((onRound) => joinRound({ onRound }));
    await readingOfArrivals();
    for (const connection of this.#members) connection.windDown();
    while (this.#members.size > 0 || (this.work > 0 && !this.#aborted)) await this.#change();
    this.clock.stop();
    await this.#listener.release?.();
  }

  #serve(conn: Accepted): void {
    try {
      // With Nagle's algorithm, a response in two writes waits 40 ms for an acknowledgement.
      if ("setNoDelay" in conn) (conn as Deno.TcpConn).setNoDelay(true);
    } catch {
      return conn.close();
    }
    const remoteAddr = conn.remoteAddr.transport === "tcp" ? conn.remoteAddr : null;
    const link = { remoteAddr, scheme: this.#secure === null ? "http" : "https" } as const;
    const connection = new Connection(this.#secure?.(conn) ?? conn, link, this);
    this.join(connection);
    connection.start();
  }

  async #recover(error: Error & { code?: string }): Promise<void> {
    // The client gave up before it was accepted.
    if (/^Connection(?:Aborted|Reset)$|^NotConnected$/.test(error.name)) return;
    const exhausted = error.code === "EMFILE" || error.code === "ENFILE";
    if (this.clock.now >= this.#nextLogAt) {
      this.#nextLogAt = this.clock.after(LOG_PERIOD_MS);
      const fix = exhausted ? "; raise the limit on open files (ulimit -n)" : "";
      logError(`accepting connections has paused: ${error.message}${fix}`);
    }
    if (!(exhausted && this.#evict())) await this.#change();
    // A closed connection keeps its descriptor until its pending read has been cancelled.
    await passOfEventLoop();
  }

  /** Closes the connection that has been idle for longest, and returns whether there was one. */
  #evict(): boolean {
    let oldest = null, rank = Infinity;
    for (const connection of this.#members) {
      if (connection.idleRank < rank) rank = (oldest = connection).idleRank;
    }
    oldest?.close();
    return oldest !== null;
  }

  /** Resolves when a connection closes, or at the next tick. */
  #change(): Promise<void> {
    return new Promise((resolve) => this.#wake = resolve);
  }

  /** Its open connections, and the sockets that others were handed over to. */
  count(): { connections: number; sockets: number } {
    const connections = [...this.#members].filter((member) => member instanceof Connection).length;
    return { connections, sockets: this.#members.size - connections };
  }

  join(member: Member): void {
    this.#members.add(member);
  }

  leave(member: Member): void {
    this.#members.delete(member);
    this.#wake?.();
  }

  beginWork(): void {
    this.work++;
  }

  endWork(): void {
    if (--this.work === 0 && this.stopping) this.#wake?.();
  }

  /** Stops accepting, closes idle connections, and lets the others finish their request. */
  stop(): void {
    if (this.stopping) return;
    this.stopping = true;
    this.#wake?.();
    try {
      this.#listener.close();
    } catch (error) {
      // Closing also removes a socket file, which someone else may have done.
      if (!(error instanceof Deno.errors.NotFound)) logError("closing the socket failed:", error);
    }
  }

  /** Closes every connection now. */
  abort(): void {
    this.#aborted = true;
    this.#wake?.();
    for (const connection of this.#members) connection.close();
  }
}
