// Who has a cell. Its row in amoeba_owners holds a queue of replicas, and the first one has it. A
// replica joins at the back and only ever removes itself, or a dead one, so none is starved. Every
// change nudges the replica that is then first: to take the cell, or to let it go.
//
// A nudge proves nothing, since it may come late. A replica has a cell once it reads that it is
// first. That same snapshot holds all that earlier owners committed, so it gives the state too.
import { gather } from "./gather.ts";
import { storedId } from "./names.ts";
import type { Link } from "./postgres_link.ts";
import { gatheredRead } from "./postgres_reads.ts";
import { type Row, stateOf } from "./rows.ts";
import type { CellId, Held, Loaded, StoreListener } from "./store.ts";

/** A waiter looks again after this long, even with no nudge. */
const LOOK_AGAIN_MS = 1000;
/** No stored name holds this, or ends in half of it. */
const SEPARATOR = "\x01\x01";
const LOCK_NOT_AVAILABLE = "55P03";

let lastEpoch = 0;

/** This replica's place in a cell's queue. */
class Claim {
  readonly cell: CellId;
  readonly stored: [kind: string, key: string];
  readonly id: string;
  /** 0 while it is being loaded. */
  epoch = 0;
  nudged = false;
  wake: (() => void) | null = null;

  constructor({ kind, key }: CellId) {
    this.cell = { kind, key };
    this.stored = storedId(this.cell);
    this.id = this.stored.join(SEPARATOR);
  }
}

type Move = readonly [claim: Claim, joins: boolean];

export class Owners {
  readonly #link: Link;
  readonly #listener: StoreListener;
  readonly #claims = new Map<string, Claim>();
  /** By epoch. */
  readonly #held = new Map<number, Claim>();
  readonly #move = gather<Move, void>((moves) => this.#moveAll(moves));
  readonly #look: (stored: string[]) => Promise<Row[]>;
  /** For a query over `changed`. */
  readonly #nudgeFirst: string;

  constructor(link: Link, listener: StoreListener) {
    this.#link = link;
    this.#listener = listener;
    this.#look = gatheredRead(
      link,
      ["kind", "key"],
      `SELECT cardinality(queue) AS length, version, state
      FROM amoeba_owners LEFT JOIN amoeba_cells USING (kind, key)
      WHERE kind = ask.kind AND key = ask.key AND queue[1] = ${link.id} LIMIT 1`,
      { label: "look" },
    );
    this.#nudgeFirst = `count(CASE WHEN queue[1] <> ${link.id}
      THEN pg_notify('${link.channel}_' || queue[1], kind || chr(1) || chr(1) || key) END)`;
  }

  holds({ epoch }: Held): boolean {
    return this.#held.has(epoch);
  }

  async load(cell: CellId): Promise<Loaded> {
    const fresh = new Claim(cell), claim = this.#claims.get(fresh.id) ?? fresh;
    this.#claims.set(claim.id, claim);
    this.#held.delete(claim.epoch);
    claim.epoch = 0;
    try {
      if (claim === fresh) await this.#move([claim, true]);
      const row = await this.#untilFirst(claim);
      this.#held.set(claim.epoch = ++lastEpoch, claim);
      if (Number(row.length) > 1) this.#listener.wanted(claim.cell);
      return { epoch: claim.epoch, state: row.state === null ? null : stateOf(row) };
    } catch (error) {
      this.#leave(claim);
      throw error;
    }
  }

  release({ epoch }: Held): void {
    const claim = this.#held.get(epoch);
    if (claim !== undefined) this.#leave(claim);
  }

  nudge(id: string): void {
    const claim = this.#claims.get(id);
    if (claim === undefined) return;
    if (claim.epoch !== 0) return this.#listener.wanted(claim.cell);
    claim.nudged = true;
    claim.wake?.();
  }

  /** The link has ended: loads fail, and no epoch holds. */
  forget(): void {
    this.#held.clear();
    for (const claim of this.#claims.values()) claim.wake?.();
    this.#claims.clear();
  }

  /** Takes a replica whose lock is free, or this one, out of every queue. */
  async remove(replica: number): Promise<void> {
    await this.#link.query(`WITH locked AS (
        SELECT kind, key FROM amoeba_owners WHERE ${replica} = ANY (queue)
        ORDER BY kind, key FOR UPDATE
      ), changed AS (
        UPDATE amoeba_owners SET queue = array_remove(queue, ${replica})
        WHERE (kind, key) IN (SELECT * FROM locked) RETURNING *
      )
      SELECT ${this.#nudgeFirst} FROM changed`);
    // That nudges only the others, and this replica may be first now.
    for (const claim of this.#claims.values()) if (claim.epoch === 0) this.nudge(claim.id);
    await this.#dropEmpty("true", []);
  }

  async #untilFirst(claim: Claim): Promise<Row> {
    for (;;) {
      claim.nudged = false;
      const [row] = await this.#look(claim.stored);
      // A nudge during the look may tell of a waiter that the look did not see.
      if (row !== undefined && (!claim.nudged || Number(row.length) > 1)) return row;
      if (claim.nudged) continue;
      const { promise, resolve } = Promise.withResolvers<void>();
      const timer = setTimeout(claim.wake = resolve, LOOK_AGAIN_MS);
      await promise;
      clearTimeout(timer);
    }
  }

  #leave(claim: Claim): void {
    this.#claims.delete(claim.id);
    this.#held.delete(claim.epoch);
    // It fails only with the link, which gives up every cell.
    this.#move([claim, false]).catch(() => {});
  }

  async #moveAll(moves: Move[]): Promise<void[]> {
    // Joining moves a replica to the back, so it stands for the leaving that came before it.
    const last = [...new Map(moves.map((move) => [move[0].id, move])).values()];
    const names = [0, 1].map((n) => last.map(([claim]) => claim.stored[n]));
    const values = [...names, last.map(([, joins]) => joins)];
    const { id, fence } = this.#link;
    // Every statement locks rows in one order, so that replicas do not deadlock.
    const text = `WITH changed AS (
        INSERT INTO amoeba_owners AS owner
        SELECT kind, key, CASE WHEN joins THEN ARRAY[${id}] ELSE '{}' END
        FROM unnest($1::text[], $2::text[], $3::boolean[]) move(kind, key, joins)
        WHERE ${fence}
        ORDER BY kind COLLATE "C", key COLLATE "C"
        ON CONFLICT (kind, key) DO UPDATE SET queue = array_remove(owner.queue, ${id}) || excluded.queue
        RETURNING *
      )
      SELECT bool_or(queue = '{}') AS emptied, ${this.#nudgeFirst} FROM changed`;
    for (;;) {
      try {
        const [{ emptied }] = await this.#link.query(text, values, "move");
        if (emptied === null) throw this.#link.fenced();
        const moved = "(kind, key) IN (SELECT * FROM unnest($1::text[], $2::text[]))";
        if (emptied) await this.#dropEmpty(moved, names);
        return [];
      } catch (error) {
        // A frozen replica may hold a row until a heartbeat, which waits behind this, ends it.
        if ((error as { code?: string }).code !== LOCK_NOT_AVAILABLE) throw this.#link.end(error);
      }
    }
  }

  /** A row that is locked is being joined, and stays. */
  #dropEmpty(among: string, values: unknown[]): Promise<unknown> {
    return this.#link.query(
      `DELETE FROM amoeba_owners WHERE ctid = ANY (ARRAY(
        SELECT ctid FROM amoeba_owners WHERE queue = '{}' AND ${among} FOR UPDATE SKIP LOCKED
      ))`,
      values,
    );
  }
}
