// Finds the statements that would open or end the transaction that a batch of turns shares.
import { type Dialect, openingsOf } from "./statements.ts";

const KEYWORD = /\b(?:begin|start|commit|end|abort|rollback|transaction)\b/i;
const CONTROL =
  /^(?:begin|start|commit|end|abort|rollback(?!( \S+){0,2} to )|prepare transaction(?! as\b))(?= |$)/;

/** The keyword of the first such statement in `sql`, or null. Savepoints are not among them. */
export function findControlStatement(sql: string, dialect: Dialect): string | null {
  if (!KEYWORD.test(sql)) return null;
  for (const opening of openingsOf(sql, dialect)) {
    const keyword = CONTROL.exec(opening)?.[0];
    if (keyword !== undefined) return keyword.toUpperCase();
  }
  return null;
}

export function controlRefused(keyword: string, hint = ""): Error {
  return new Error(
    `Cannot run ${keyword} in a turn: the turn is already a transaction. ` +
      `Return to keep its writes, throw to undo them, or use SAVEPOINT to undo a part${hint}`,
  );
}
