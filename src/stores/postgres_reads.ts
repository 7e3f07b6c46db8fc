// Reads from PostgreSQL. A replica has one connection, so the reads of many turns share a statement.
import { gather } from "./gather.ts";
import { boundsOf, escapeName, storedId } from "./names.ts";
import type { Link } from "./postgres_link.ts";
import { dueOf, itemOf, keyOf, replyOf, type Row, timerOf } from "./rows.ts";
import type { CellId, DueTimers, Range, StoredReply, StoredTimer } from "./store.ts";

type Read = (values: unknown[]) => Promise<Row[]>;

/** Runs `select` for each ask, whose values it sees as the `columns` of `ask`. */
export function gatheredRead(
  link: Link,
  columns: string[],
  select: string,
  { order = "", label }: { order?: string; label?: string },
): Read {
  const arrays = columns.map((_, n) => `$${n + 1}::text[]`);
  const text = `SELECT ask.n, found.* FROM unnest(${arrays}) WITH ORDINALITY ask(${columns}, n),
    LATERAL (${select}) found ${order}`;

  async function run(asks: unknown[][]): Promise<Row[][]> {
    const answers = asks.map((): Row[] => []);
    const values = columns.map((_, n) => asks.map((ask) => ask[n]));
    for (const row of await link.query(text, values, label)) answers[Number(row.n) - 1].push(row);
    return answers;
  }

  return gather<unknown[], Row[]>((asks) =>
    run(asks).catch((error) => {
      // A damaged row (SQLSTATE class XX) fails only those who asked for it.
      if (asks.length === 1 || !String(error.code).startsWith("XX")) throw error;
      return asks.map(async (ask) => (await run([ask]))[0]);
    })
  );
}

const CELL = "kind = ask.kind AND key = ask.key";

export class Reads {
  readonly #link: Link;
  readonly #item: Read;
  readonly #timer: Read;
  readonly #reply: Read;
  readonly #itemsUp: Read;
  readonly #itemsDown: Read;

  constructor(link: Link) {
    // A LIMIT keeps the planner from making a join of it, which might scan the table.
    const one = (table: string, name: string, label?: string) =>
      gatheredRead(
        link,
        ["kind", "key", "name"],
        `SELECT * FROM ${table} WHERE ${CELL} AND ${name} = ask.name LIMIT 1`,
        { label },
      );
    const list = (direction: string) =>
      gatheredRead(
        link,
        ["kind", "key", "low", "high", "most"],
        `SELECT name, value FROM amoeba_items WHERE ${CELL} AND name >= low AND name < high
          ORDER BY name ${direction} LIMIT most::bigint`,
        { order: `ORDER BY ask.n, found.name ${direction}`, label: "items" },
      );
    this.#link = link;
    this.#item = one("amoeba_items", "name", "item");
    this.#timer = one("amoeba_timers", "id");
    this.#reply = one("amoeba_replies", "name", "reply");
    this.#itemsUp = list("ASC");
    this.#itemsDown = list("DESC");
  }

  async item(cell: CellId, name: string): Promise<string | null> {
    const [row] = await this.#item([...storedId(cell), escapeName(name)]);
    return row === undefined ? null : row.value as string;
  }

  async items(cell: CellId, range: Range): Promise<[string, string][]> {
    const read = range.reverse ? this.#itemsDown : this.#itemsUp;
    return (await read([...storedId(cell), ...boundsOf(range)])).map(itemOf);
  }

  async timer(cell: CellId, id: string): Promise<StoredTimer | null> {
    const [row] = await this.#timer([...storedId(cell), escapeName(id)]);
    return row === undefined ? null : timerOf(row);
  }

  async reply(cell: CellId, name: string, now: number): Promise<StoredReply | null> {
    const [row] = await this.#reply([...storedId(cell), escapeName(name)]);
    return row === undefined || Number(row.expires) <= now ? null : replyOf(row);
  }

  async keys(kind: string, range: Range): Promise<string[]> {
    const text = `SELECT key FROM amoeba_cells WHERE kind = $1 AND key >= $2 AND key < $3
      ORDER BY key ${range.reverse ? "DESC" : "ASC"} LIMIT $4`;
    return (await this.#link.query(text, [escapeName(kind), ...boundsOf(range)])).map(keyOf);
  }

  async dueTimers(
    kind: string,
    now: number,
    limit: number,
    skip: readonly string[],
  ): Promise<DueTimers> {
    const rows = await this.#link.query(
      `SELECT next, key, id
      FROM (SELECT min(due) AS next FROM amoeba_timers WHERE kind = $1 AND due > $2) later
      LEFT JOIN (
        SELECT due, key, id FROM amoeba_timers t
        WHERE kind = $1 AND due <= $2 AND key <> ALL ($3) AND NOT EXISTS (
          SELECT FROM amoeba_owners WHERE kind = $1 AND key = t.key AND queue[1] <> ${this.#link.id}
          OFFSET 0 -- keeps this one look-up for each timer, where a join might scan all owners
        )
        ORDER BY due, key, id LIMIT $4
      ) ripe ON true
      ORDER BY due, key, id`,
      [escapeName(kind), now, skip.map(escapeName), limit],
    );
    const [{ next, id }] = rows;
    return { due: id === null ? [] : rows.map(dueOf), next: next === null ? null : Number(next) };
  }
}
