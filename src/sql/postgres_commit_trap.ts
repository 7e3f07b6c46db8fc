// How PostgreSQL reads quotes depends on its settings, so no scanner can be sure that text of several
// statements holds no COMMIT. Before such text, a cursor WITH HOLD is declared whose query fails. A
// commit has to run that query, and so becomes a rollback of the whole batch.
import { controlRefused } from "./control_statements.ts";
import type { Session } from "./postgres_session.ts";
import type { Result, Statement } from "./postgres_turn.ts";

/** Names the cursors, and stands in the error that they raise. */
const TRAP = "amoeba_commit_trap";
const KEYWORD = /\b(?:commit|end)\b/i;

/** Those of turns that were undone are gone already. */
const CLEAR = `DO $$ DECLARE trap text; BEGIN
  FOR trap IN SELECT name FROM pg_catalog.pg_cursors WHERE starts_with(name, '${TRAP}') LOOP
    EXECUTE 'CLOSE ' || trap;
  END LOOP;
END $$`;

export class CommitTrap {
  readonly #session: Session;
  readonly #timeout: number;
  #count = 0;

  constructor(session: Session, timeout: number) {
    this.#session = session;
    this.#timeout = timeout;
  }

  /** Runs a turn's statement, which is not to commit. */
  readonly query = (statement: Statement, values?: unknown[]): Promise<Result> => {
    const session = this.#session,
      text = typeof statement === "string" ? statement : statement.text;
    // With values, PostgreSQL takes only one statement.
    const semicolon = values?.length ? -1 : text.indexOf(";");
    if (semicolon === -1 || !KEYWORD.test(text.slice(semicolon))) {
      return session.query(this.#timeout, statement as string, values);
    }
    const cursor = `${TRAP}_${this.#count++} CURSOR WITH HOLD`;
    session.query(this.#timeout, `DECLARE ${cursor} FOR SELECT current_setting('${TRAP}')`);
    return session.query(this.#timeout, statement as string, values).catch((error) => {
      if (!error?.message?.includes(TRAP)) throw error;
      // The transaction is gone, and later statements would each commit on their own.
      const refusal = controlRefused("COMMIT");
      session.destroy(refusal);
      throw refusal;
    });
  };

  /** Lets the batch commit. */
  async clear(): Promise<void> {
    if (this.#count > 0) await this.#session.query(this.#timeout, CLEAR);
  }
}
