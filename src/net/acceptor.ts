// The accept loop, and the connections that it has open.
import type { BodyBudget } from "../message/body_budget.ts";
import { logError } from "../message/log.ts";
import { Clock } from "./clock.ts";
import { Connection, type Host } from "./connection.ts";
import type { Limits } from "./limits.ts";
import type { Service } from "./service.ts";

/** A lasting failure to accept is logged once in this time. */
const LOG_PERIOD_MS = 60_000;

export interface AcceptorOptions {
  readonly service: Service;
  readonly limits: Required<Limits>;
  readonly budget: BodyBudget;
  readonly scheme: "http" | "https";
}

export class Acceptor implements Host {
  readonly service: Service;
  readonly limits: Required<Limits>;
  readonly budget: BodyBudget;
  readonly clock: Clock;
  stopping = false;
  idleCount = 0;
  /** Resolves after `stop`, once the last connection has closed. */
  readonly emptied: Promise<void>;
  readonly #listener: Deno.Listener;
  readonly #scheme: "http" | "https";
  readonly #connections = new Set<Connection>();
  #wake: (() => void) | null = null;
  #nextLogAt = 0;

  constructor(listener: Deno.Listener, { service, limits, budget, scheme }: AcceptorOptions) {
    this.service = service;
    this.limits = limits;
    this.budget = budget;
    this.#listener = listener;
    this.#scheme = scheme;
    const { headTimeout, stallTimeout, idleTimeout, handshakeTimeout } = limits;
    const shortest = Math.min(headTimeout, stallTimeout, idleTimeout, handshakeTimeout);
    this.clock = new Clock(shortest, () => {
      for (const connection of this.#connections) connection.checkTime(this.clock.now);
      this.#wake?.();
    });
    this.emptied = this.#run();
  }

  async #run(): Promise<void> {
    while (!this.stopping) {
      try {
        const conn = await this.#listener.accept();
        while (this.#connections.size >= this.limits.maxConnections && !this.stopping) {
          if (!this.#evict()) await this.#change();
        }
        if (this.stopping) conn.close();
        else this.#serve(conn);
      } catch (error) {
        if (!this.stopping) await this.#recover(error as Error);
      }
    }
    // One pass of the event loop first, to read the requests that have already arrived.
    await new Promise((resolve) => setTimeout(resolve, 1));
    for (const connection of this.#connections) connection.windDown();
    while (this.#connections.size > 0) await this.#change();
    this.clock.stop();
  }

  #serve(conn: Deno.Conn): void {
    const remoteAddr = conn.remoteAddr.transport === "tcp" ? conn.remoteAddr : null;
    const connection = new Connection(conn, { remoteAddr, scheme: this.#scheme }, this);
    this.#connections.add(connection);
    try {
      // With Nagle's algorithm, a response in two writes waits 40 ms for an acknowledgement.
      if ("setNoDelay" in conn) (conn as Deno.TcpConn).setNoDelay(true);
    } catch {
      return connection.close();
    }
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
  }

  /** Closes the connection that has been idle for longest, and returns whether there was one. */
  #evict(): boolean {
    let oldest = null, rank = Infinity;
    for (const connection of this.#connections) {
      if (connection.idleRank < rank) rank = (oldest = connection).idleRank;
    }
    oldest?.close();
    return oldest !== null;
  }

  /** Resolves when a connection closes, or at the next tick. */
  #change(): Promise<void> {
    return new Promise((resolve) => this.#wake = resolve);
  }

  onClosed(connection: Connection): void {
    this.#connections.delete(connection);
    this.#wake?.();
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
    for (const connection of this.#connections) connection.close();
  }
}
