// Keeps a process among the replicas: joins on first use, beats, and joins again after a loss.
import { logError } from "../runtime/log.ts";
import { inScope } from "../runtime/scope.ts";
import type { PostgresPool } from "../sql/postgres_pool.ts";
import { connect } from "./postgres_connect.ts";
import { eventReader } from "./postgres_events.ts";
import { Clock, Heartbeat } from "./postgres_heartbeat.ts";
import { Link } from "./postgres_link.ts";
import { Owners } from "./postgres_owners.ts";
import { Reads } from "./postgres_reads.ts";
import { storeClosed, type StoreListener } from "./store.ts";

const BEAT_MS = 500;
const RETRY_MS = 250;
/** After a loss, how long requests wait for the new connection before they fail. */
const PATIENCE_MS = 1000;

/** All that lasts as long as one connection. */
export interface Replica {
  readonly link: Link;
  readonly owners: Owners;
  readonly reads: Reads;
}

export class Membership {
  readonly clock: Clock = new Clock();
  listener: StoreListener = { wanted() {}, lost() {}, events() {}, gap() {} };
  /** Null while there is no connection. */
  replica: Replica | null = null;
  readonly #pool: PostgresPool;
  readonly #timeout: number;
  /** What callers get while there is no replica: one to come, or why there is none. */
  #next: PromiseWithResolvers<Replica> | null = null;
  #joining: Promise<void> | null = null;
  #earlier: Link | null = null;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #closed = false;

  constructor(pool: PostgresPool, timeout: number) {
    this.#pool = pool;
    this.#timeout = timeout;
  }

  /** Rejects at once while PostgreSQL is known to be away. */
  joined(): Promise<Replica> {
    if (this.#closed) return Promise.reject(storeClosed());
    if (this.replica !== null) return Promise.resolve(this.replica);
    if (this.#next === null) {
      this.#expect();
      // The connection and the heartbeat are no part of the turn that happens to come first.
      this.#joining = inScope(null, () => this.#join(), undefined);
    }
    return this.#next!.promise;
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#joining;
    clearTimeout(this.#timer);
    const { replica } = this;
    // What this misses, such as a load under way, the others free at their next beat.
    await replica?.owners.remove(replica.link.id).catch(() => {});
    replica?.link.end(storeClosed());
  }

  /** `pool.end()` waits for every connection, and would wait for ours for ever. */
  get #poolEnds(): boolean {
    return (this.#pool as { ending?: boolean }).ending === true;
  }

  #expect(): PromiseWithResolvers<Replica> {
    const next = this.#next = Promise.withResolvers();
    next.promise.catch(() => {});
    return next;
  }

  #after(delay: number, work: () => void): void {
    clearTimeout(this.#timer);
    if (!this.#closed) Deno.unrefTimer(this.#timer = setTimeout(work, delay));
  }

  async #join(): Promise<void> {
    let link: Link | undefined;
    try {
      link = await Link.join(await connect(this.#pool, this.#timeout), this.#timeout);
      const owners = new Owners(link, this.listener);
      const heartbeat = new Heartbeat(link, owners, this.clock, this.#timeout);
      const readEvents = eventReader(this.listener), { channel: shared, pid } = link;
      link.onNotification = ({ channel, payload, processId }) => {
        if (channel !== shared) owners.nudge(payload);
        else if (processId !== pid) readEvents(payload);
      };
      // A listener that came while there was no connection has heard nothing.
      if (this.#earlier !== null) this.listener.gap(null);
      await heartbeat.beat(this.#earlier);
      if (link.ended !== null) throw link.ended;
      link.onEnd = (reason) => this.#lose(reason);
      this.#next!.resolve(this.replica = { link, owners, reads: new Reads(link) });
      this.#beatLater(link, heartbeat);
    } catch (error) {
      link?.end(error);
      this.#next!.reject(error);
      this.#expect().reject(error);
      if (!this.#poolEnds) this.#after(RETRY_MS, () => this.#joining = this.#join());
    }
  }

  #beatLater(link: Link, heartbeat: Heartbeat): void {
    this.#after(Math.min(BEAT_MS, this.#timeout / 4), async () => {
      if (this.#poolEnds) return void link.end(new Error("its pool has been ended"));
      await heartbeat.beat(null).catch((error) => {
        if (link.ended === null) logError("a heartbeat failed:", error);
      });
      if (link.ended === null) this.#beatLater(link, heartbeat);
    });
  }

  #lose(reason: Error): void {
    const { link, owners } = this.replica!;
    this.replica = null;
    this.#earlier = link;
    owners.forget();
    if (this.#closed) return;
    const next = this.#expect();
    this.#after(PATIENCE_MS, () => next.reject(reason));
    if (!this.#poolEnds) logError(`this replica has lost its cells. ${reason.message}`);
    this.listener.lost();
    this.listener.gap(null);
    this.#joining = this.#join();
  }
}
