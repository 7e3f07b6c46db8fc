// A batch of changes as one statement, and so one round trip and one transaction. It has a clause
// for each sort of change that the batch holds, over one array for each column.
import { escapeName } from "./names.ts";
import type { CellId, Changes } from "./store.ts";

const FENCE_HOLDS = "(SELECT holds FROM fence)";
const TIMER = ["name", "due", "attempts", "token", "data"];
const REPLY = ["fingerprint", "expires", "response"];
const TYPES: Record<string, string> = {
  version: "integer",
  attempts: "integer",
  due: "bigint",
  expires: "bigint",
};

/** The rows for one clause. */
class Rows {
  readonly names: string[];
  readonly #columns: unknown[][];

  constructor(...names: string[]) {
    this.names = ["kind", "key", ...names];
    this.#columns = this.names.map(() => []);
  }

  get any(): boolean {
    return this.#columns[0].length > 0;
  }

  add(...row: unknown[]): void {
    for (let n = 0; n < row.length; n++) this.#columns[n].push(row[n]);
  }

  /** Adds the first `width` columns to `values`, and gives a query of them. */
  select(values: unknown[], width: number = this.names.length): string {
    const arrays = this.names.slice(0, width).map((name, n) =>
      `$${values.push(this.#columns[n])}::${TYPES[name] ?? "text"}[]`
    );
    return `SELECT * FROM unnest(${arrays})`;
  }
}

/** What a batch does to one table. Its rows are named by their kind, their key and any `id`. */
class TableChanges {
  readonly put: Rows;
  readonly gone: Rows;
  readonly #table: string;

  constructor(table: string, id: string[], rest: string[]) {
    this.#table = table;
    this.put = new Rows(...id, ...rest);
    this.gone = new Rows(...id);
  }

  clauses(values: unknown[], cleared: Rows | null): string[] {
    const { put, gone } = this, table = this.#table, id = gone.names, clauses = [];
    const remove = (rows: string) =>
      `DELETE FROM ${table} WHERE (${id}) IN (${rows}) AND ${FENCE_HOLDS}`;
    if (gone.any) clauses.push(remove(gone.select(values)));
    if (cleared?.any) {
      // A statement cannot change a row twice, so what is put again is not removed first.
      const all = `SELECT ${id} FROM ${table} WHERE (kind, key) IN (${cleared.select(values)})`;
      clauses.push(remove(`${all} EXCEPT ${put.select(values, id.length)}`));
    }
    if (put.any) {
      const set = put.names.slice(id.length).map((name) => `${name} = excluded.${name}`);
      clauses.push(`INSERT INTO ${table} (${put.names}) ${put.select(values)} WHERE ${FENCE_HOLDS}
        ON CONFLICT (${id}) DO UPDATE SET ${set}`);
    }
    return clauses;
  }
}

export interface Notices {
  readonly channel: string;
  readonly payloads: readonly string[];
}

export interface Statement {
  readonly text: string;
  readonly values: unknown[];
  /** Set unless it removes rows, which takes a join. */
  readonly label: string | undefined;
}

/** It does nothing unless `fence` is true, and gives one row whose `holds` tells. */
export function writeStatement(
  batch: readonly (CellId & Changes)[],
  fence: string,
  notices: Notices | null,
): Statement {
  const cleared = new Rows();
  const cells = new TableChanges("amoeba_cells", [], ["version", "state"]);
  const items = new TableChanges("amoeba_items", ["name"], ["value"]);
  const timers = new TableChanges("amoeba_timers", ["id"], TIMER);
  const replies = new TableChanges("amoeba_replies", ["name"], REPLY);
  for (const change of batch) {
    const kind = escapeName(change.kind), key = escapeName(change.key);
    if (change.cleared) cleared.add(kind, key);
    if (change.state !== null) cells.put.add(kind, key, change.state.version, change.state.text);
    for (const [name, text] of change.items ?? []) {
      if (text === null) items.gone.add(kind, key, escapeName(name));
      else items.put.add(kind, key, escapeName(name), text);
    }
    for (const [id, timer] of change.timers ?? []) {
      if (timer === null) timers.gone.add(kind, key, escapeName(id));
      else {
        const { name, due, attempts, token, data } = timer;
        timers.put.add(kind, key, escapeName(id), escapeName(name), due, attempts, token, data);
      }
    }
    for (const [name, { fingerprint, expires, response }] of change.replies ?? []) {
      replies.put.add(kind, key, escapeName(name), fingerprint, expires, response);
    }
  }

  const values: unknown[] = [];
  const clauses = [
    ...[cells, items, timers].flatMap((table) => table.clauses(values, cleared)),
    ...replies.clauses(values, null),
  ].map((clause, n) => `, change${n} AS (${clause})`);
  const notify = notices === null ? "" : `, (
    SELECT count(pg_notify('${notices.channel}', payload))
    FROM unnest($${values.push(notices.payloads)}::text[]) payload WHERE ${FENCE_HOLDS}
  )`;
  const text = `WITH fence AS (SELECT ${fence} AS holds)${clauses.join("")}
    SELECT holds${notify} FROM fence`;
  const removes = cleared.any || items.gone.any || timers.gone.any;
  return { text, values, label: removes ? undefined : values.length > 0 ? "write" : "confirm" };
}
