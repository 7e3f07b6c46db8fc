// Reading and filling a whole PostgreSQL store, each in one transaction on a connection of its own.
import { causeOf } from "./postgres_borrow.ts";
import type { Connection } from "./postgres_connect.ts";
import { PART_SIZE, sizeOf } from "./postgres_parts.ts";
import { writeStatement } from "./postgres_writes.ts";
import { pieceOf, TABLES } from "./rows.ts";
import { type CellId, type Changes, targetInUse, targetNotEmpty, UnknownFate } from "./store.ts";

/** A row may have 1 MiB. */
const ROWS_AT_ONCE = 128;
const NAMES = TABLES.map((table) => `amoeba_${table}`);

export async function* scanTables({ query }: Connection): AsyncIterable<CellId & Changes> {
  await query("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
  for (const table of TABLES) {
    const live = table === "replies" ? "WHERE expires > extract(epoch FROM now()) * 1000" : "";
    await query(`DECLARE ${table} NO SCROLL CURSOR FOR SELECT * FROM amoeba_${table} ${live}`);
    for (let rows; (rows = await query(`FETCH ${ROWS_AT_ONCE} FROM ${table}`)).length > 0;) {
      for (const row of rows) yield pieceOf(table, row);
    }
  }
}

export async function fillTables(
  { query, space }: Connection,
  pieces: AsyncIterable<CellId & Changes>,
): Promise<void> {
  // No replica can take a cell meanwhile. One that has one already would not see the copy of it.
  await query("BEGIN; LOCK amoeba_owners IN EXCLUSIVE MODE");
  const [{ filled, used }] = await query(`SELECT
    ${NAMES.map((name) => `EXISTS (SELECT FROM ${name})`).join(" OR ")} AS filled,
    EXISTS (
      SELECT FROM amoeba_owners, unnest(queue) id
      WHERE NOT pg_try_advisory_xact_lock_shared(${space}, id)
    ) AS used`);
  if (filled) throw targetNotEmpty();
  if (used) throw targetInUse();

  const batch: (CellId & Changes)[] = [];
  let size = 0;
  const flush = () => {
    size = 0;
    const { text, values } = writeStatement(batch.splice(0), "true", null);
    return query(text, values);
  };
  for await (const piece of pieces) {
    size += sizeOf(piece);
    if (batch.push(piece) === ROWS_AT_ONCE || size >= PART_SIZE) await flush();
  }
  await flush();
  await query("COMMIT").catch((cause) => {
    throw new UnknownFate(`Cannot tell whether the copy was kept: ${causeOf(cause)}`, { cause });
  });
}
