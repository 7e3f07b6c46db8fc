/** The part of `DatabaseSync` from `node:sqlite` that is used. */
export interface SqliteDatabase {
  /** Whether a transaction is open. */
  readonly isTransaction: boolean;
  /** Runs statements. */
  exec(sql: string): void;
  /** Compiles a statement. */
  prepare(sql: string): { get(): unknown };
}
