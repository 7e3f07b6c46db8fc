// The statements of a SQLite store. Those that give no rows run with `get`, which is 1 µs quicker
// than `run`.
import type { DatabaseSync, StatementSync } from "node:sqlite";
import { boundsOf, escapeName, storedId } from "./names.ts";
import { dueOf, itemOf, keyOf, replyOf, stateOf, TABLES, timerOf } from "./rows.ts";
import type {
  CellId,
  Changes,
  DueTimers,
  Range,
  StoredReply,
  StoredState,
  StoredTimer,
} from "./store.ts";

const CELL = "kind = ? AND key = ?";
const listing = (select: string, name: string, order: string): string =>
  `${select} AND ${name} >= ? AND ${name} < ? ORDER BY ${name} ${order} LIMIT ?`;

const STATEMENTS = {
  state: `SELECT state, version FROM cells WHERE ${CELL}`,
  item: `SELECT value FROM items WHERE ${CELL} AND name = ?`,
  itemsUp: listing(`SELECT name, value FROM items WHERE ${CELL}`, "name", "ASC"),
  itemsDown: listing(`SELECT name, value FROM items WHERE ${CELL}`, "name", "DESC"),
  timer: `SELECT * FROM timers WHERE ${CELL} AND id = ?`,
  reply: `SELECT * FROM replies WHERE ${CELL} AND name = ? AND expires > ?`,
  keysUp: listing("SELECT key FROM cells WHERE kind = ?", "key", "ASC"),
  keysDown: listing("SELECT key FROM cells WHERE kind = ?", "key", "DESC"),
  due: `SELECT key, id FROM timers WHERE kind = ? AND due <= ?
    AND key NOT IN (SELECT value FROM json_each(?)) ORDER BY due, key, id LIMIT ?`,
  // As a float, so that one row with a time beyond 2^53 cannot stop every cell's timers.
  next: "SELECT CAST(min(due) AS REAL) AS due FROM timers WHERE kind = ? AND due > ?",
  anything: TABLES.map((table) => `SELECT 1 FROM ${table}`).join(" UNION ALL "),

  putState: `INSERT INTO cells VALUES (?, ?, ?, ?)
    ON CONFLICT DO UPDATE SET version = excluded.version, state = excluded.state`,
  putItem: "INSERT INTO items VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET value = excluded.value",
  putTimer: "REPLACE INTO timers VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
  putReply: "REPLACE INTO replies VALUES (?, ?, ?, ?, ?, ?)",
  deleteItem: `DELETE FROM items WHERE ${CELL} AND name = ?`,
  deleteTimer: `DELETE FROM timers WHERE ${CELL} AND id = ?`,
  clearState: `DELETE FROM cells WHERE ${CELL}`,
  clearItems: `DELETE FROM items WHERE ${CELL}`,
  clearTimers: `DELETE FROM timers WHERE ${CELL}`,
  sweep: `DELETE FROM replies
    WHERE rowid IN (SELECT rowid FROM replies WHERE expires <= ? LIMIT ?)`,
};
type Statements = Record<keyof typeof STATEMENTS, StatementSync>;

export class SqliteTables {
  readonly #sql: Statements;

  constructor(db: DatabaseSync) {
    const prepared = Object.entries(STATEMENTS).map(([name, text]) => [name, db.prepare(text)]);
    this.#sql = Object.fromEntries(prepared);
  }

  state(cell: CellId): StoredState | null {
    const row = this.#sql.state.get(...storedId(cell));
    return row === undefined ? null : stateOf(row);
  }

  item(cell: CellId, name: string): string | null {
    return this.#sql.item.get(...storedId(cell), escapeName(name))?.value as string ?? null;
  }

  items(cell: CellId, range: Range): [string, string][] {
    const statement = range.reverse ? this.#sql.itemsDown : this.#sql.itemsUp;
    return statement.all(...storedId(cell), ...boundsOf(range)).map(itemOf);
  }

  timer(cell: CellId, id: string): StoredTimer | null {
    const row = this.#sql.timer.get(...storedId(cell), escapeName(id));
    return row === undefined ? null : timerOf(row);
  }

  reply(cell: CellId, name: string, now: number): StoredReply | null {
    const row = this.#sql.reply.get(...storedId(cell), escapeName(name), now);
    return row === undefined ? null : replyOf(row);
  }

  keys(kind: string, range: Range): string[] {
    const statement = range.reverse ? this.#sql.keysDown : this.#sql.keysUp;
    return statement.all(escapeName(kind), ...boundsOf(range)).map(keyOf);
  }

  dueTimers(kind: string, now: number, limit: number, skip: readonly string[]): DueTimers {
    const skipped = JSON.stringify(skip.map(escapeName));
    return {
      due: this.#sql.due.all(escapeName(kind), now, skipped, limit).map(dueOf),
      next: this.#sql.next.get(escapeName(kind), now)!.due as number | null,
    };
  }

  isEmpty(): boolean {
    return this.#sql.anything.get() === undefined;
  }

  write(change: CellId & Changes): void {
    const sql = this.#sql, { state, items, timers, replies } = change;
    const kind = escapeName(change.kind), key = escapeName(change.key);
    if (change.cleared) {
      for (const clear of [sql.clearState, sql.clearItems, sql.clearTimers]) clear.get(kind, key);
    }
    if (state !== null) sql.putState.get(kind, key, state.version, state.text);
    for (const [name, text] of items ?? []) {
      if (text === null) sql.deleteItem.get(kind, key, escapeName(name));
      else sql.putItem.get(kind, key, escapeName(name), text);
    }
    for (const [id, timer] of timers ?? []) {
      if (timer === null) sql.deleteTimer.get(kind, key, escapeName(id));
      else {
        const { name, due, attempts, token, data } = timer;
        sql.putTimer.get(kind, key, escapeName(id), escapeName(name), due, attempts, token, data);
      }
    }
    for (const [name, { fingerprint, expires, response }] of replies ?? []) {
      sql.putReply.get(kind, key, escapeName(name), fingerprint, expires, response);
    }
  }

  /** Removes up to `limit` expired replies, and gives their count. */
  sweep(now: number, limit: number): number {
    return Number(this.#sql.sweep.run(now, limit).changes);
  }
}
