// Cells in PostgreSQL, shared by any number of processes. To follow it, read postgres_link.ts (what
// a replica is, and the fence), then postgres_owners.ts (who has a cell), then this.
import { checkNumber, checkOptions, quote } from "../runtime/check.ts";
import { MAX_DELAY } from "../runtime/delay.ts";
import { logError } from "../runtime/log.ts";
import { type PostgresPool, watchPool } from "../sql/postgres_pool.ts";
import { type CellStore, cellStore } from "./cell_store.ts";
import { causeOf } from "./postgres_borrow.ts";
import { connect, type Connection } from "./postgres_connect.ts";
import { fillTables, scanTables } from "./postgres_copy.ts";
import { piecesOfEvents } from "./postgres_events.ts";
import type { Link } from "./postgres_link.ts";
import { Membership } from "./postgres_membership.ts";
import { GROUP_LIMIT, partsOf } from "./postgres_parts.ts";
import { writeStatement } from "./postgres_writes.ts";
import { storeClosed, UnknownFate } from "./store.ts";
import type {
  CellId,
  Changes,
  DueTimers,
  Held,
  Loaded,
  Range,
  Store,
  StoredReply,
  StoredTimer,
  StoreListener,
  Write,
} from "./store.ts";

/** Options of {@linkcode postgresStore}. */
export interface PostgresStoreOptions {
  /**
   * How long a replica that is frozen or cut off keeps its cells, and how long one statement may
   * take, in milliseconds. Default 10 s.
   */
  timeout?: number;
}

const ACTION = "keep cells in PostgreSQL";

async function commitPart(link: Link, writes: readonly Write[]): Promise<void> {
  const payloads = piecesOfEvents(writes);
  const notices = payloads === null ? null : { channel: link.channel, payloads };
  const { text, values, label } = writeStatement(writes, link.fence, notices);
  const [{ holds }] = await link.query(text, values, label).catch((cause) => {
    if (link.ended === null || values.length === 0) throw cause;
    throw new UnknownFate(link.ended.message, { cause });
  });
  if (!holds) throw link.fenced();
}

export class PostgresStore implements Store {
  readonly shared: boolean = true;
  readonly #pool: PostgresPool;
  readonly #timeout: number;
  readonly #membership: Membership;
  #closed = false;

  constructor(pool: PostgresPool, options: PostgresStoreOptions = {}) {
    checkOptions(ACTION, options, ["timeout"]);
    watchPool(ACTION, pool);
    const timeout = checkNumber(ACTION, "timeout", options.timeout ?? 10_000, 100);
    this.#pool = pool;
    this.#timeout = Math.ceil(Math.min(timeout, MAX_DELAY));
    this.#membership = new Membership(pool, this.#timeout);
  }

  attach(listener: StoreListener): void {
    this.#membership.listener = listener;
  }

  now(): number {
    return this.#membership.clock.now();
  }

  async load(cell: CellId): Promise<Loaded> {
    return (await this.#membership.joined()).owners.load(cell);
  }

  release(cells: readonly Held[]): Promise<void> {
    for (const cell of cells) this.#membership.replica?.owners.release(cell);
    return Promise.resolve();
  }

  async commit(batch: readonly Write[]): Promise<readonly number[]> {
    if (this.#closed) throw storeClosed();
    const { replica } = this.#membership, fenced = new Set<number>();
    for (const write of batch) if (!replica?.owners.holds(write)) fenced.add(write.group);
    const kept = fenced.size === 0 ? batch : batch.filter(({ group }) => !fenced.has(group));
    const parts = partsOf(kept, ({ kind, key, group }, size) => {
      fenced.add(group);
      logError(
        `the turns of ${quote(key)} in ${quote(kind)} get 503: they changed ${size} characters ` +
          `for one commit, and the limit is ${GROUP_LIMIT}; write less at a time`,
      );
    });
    for (const part of parts) {
      await commitPart(replica!.link, part).catch((cause) => {
        if (part === parts[0]) throw cause;
        throw new UnknownFate(`Cannot commit all of a batch: ${causeOf(cause)}`, { cause });
      });
    }
    return [...fenced];
  }

  async item(cell: CellId, name: string): Promise<string | null> {
    return (await this.#membership.joined()).reads.item(cell, name);
  }

  async items(cell: CellId, range: Range): Promise<[string, string][]> {
    return (await this.#membership.joined()).reads.items(cell, range);
  }

  async timer(cell: CellId, id: string): Promise<StoredTimer | null> {
    return (await this.#membership.joined()).reads.timer(cell, id);
  }

  async reply(cell: CellId, name: string): Promise<StoredReply | null> {
    return (await this.#membership.joined()).reads.reply(cell, name, this.now());
  }

  async keys(kind: string, range: Range): Promise<string[]> {
    return (await this.#membership.joined()).reads.keys(kind, range);
  }

  async dueTimers(
    kind: string,
    now: number,
    limit: number,
    skip: readonly string[],
  ): Promise<DueTimers> {
    return (await this.#membership.joined()).reads.dueTimers(kind, now, limit, skip);
  }

  async *scan(): AsyncIterable<CellId & Changes> {
    using connection = await this.#connect();
    yield* scanTables(connection);
  }

  async fill(pieces: AsyncIterable<CellId & Changes>): Promise<void> {
    using connection = await this.#connect();
    await fillTables(connection, pieces);
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.#membership.close();
  }

  #connect(): Promise<Connection> {
    return this.#closed ? Promise.reject(storeClosed()) : connect(this.#pool, this.#timeout);
  }
}

/**
 * Keeps cells in PostgreSQL 14 or later, in tables that it creates. Any number of processes may use
 * one database, and each answers for any key. The store takes one connection of `pool` on first
 * use, and keeps it until it is closed. The pool stays yours: end it afterwards.
 *
 * ```ts
 * import pg from "pg";
 * import { Cells, postgresStore } from "@amoeba/amoeba/cells";
 *
 * const pool = new pg.Pool({ connectionString: Deno.env.get("DATABASE_URL") });
 * const store = postgresStore(pool);
 * const counters = new Cells("counters", { store, state: () => ({ count: 0 }) });
 * await counters.turn("visits", (counter) => ++counter.state.count);
 * await store.close();
 * await pool.end();
 * ```
 */
export function postgresStore(pool: PostgresPool, options: PostgresStoreOptions = {}): CellStore {
  return cellStore(new PostgresStore(pool, options));
}
