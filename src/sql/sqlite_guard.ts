// Keeps a turn's statements inside its transaction. Some errors, a full disk among them, make SQLite
// roll the whole transaction back and commit each later statement on its own: a handler that caught
// the error and wrote on would leave half of its work behind. `node:sqlite` has no commit hook and
// its authorizer does not see prepared statements run, so the check goes on the database object.
import { controlRefused, findControlStatement } from "./control_statements.ts";
import type { SqliteDatabase } from "./sqlite_database.ts";
import { RUNNING_METHODS } from "./sqlite_fence.ts";

export function transactionLost(): Error {
  return new Error(
    "Cannot go on with this turn: SQLite has ended its transaction, as it does after a full disk, " +
      "an I/O error or ON CONFLICT ROLLBACK",
  );
}

/** Guards `db.exec`, and the statements that `db.prepare` makes from now on. */
export function guardDatabase(db: SqliteDatabase, state: { readonly inTurn: boolean }): void {
  const { exec, prepare } = db;
  const statementPrototype = Object.getPrototypeOf(db.prepare("SELECT 1"));

  const check = (control: string | null) => {
    if (!state.inTurn) return;
    if (control !== null) throw controlRefused(control);
    if (!db.isTransaction) throw transactionLost();
  };
  const guardedPrototype = (control: string | null) => {
    const prototype = Object.create(statementPrototype);
    for (const name of RUNNING_METHODS) {
      const method = statementPrototype[name];
      prototype[name] = function (this: unknown, ...args: unknown[]) {
        check(control);
        return method.apply(this, args);
      };
    }
    return prototype;
  };
  const ordinary = guardedPrototype(null);

  db.exec = (sql) => {
    if (state.inTurn) check(findControlStatement(sql));
    exec.call(db, sql);
  };
  db.prepare = (...args) => {
    const statement = prepare.apply(db, args);
    const control = findControlStatement(args[0]);
    return Object.setPrototypeOf(statement, control ? guardedPrototype(control) : ordinary);
  };
}
