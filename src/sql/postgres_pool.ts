/** The part of a connection pool that is used. `Pool` of npm's `pg` fits as it is. */
export interface PostgresPool {
  /** Lends a connection, and opens one if none is idle. */
  connect(): Promise<PostgresClient>;
  /** Listens for the loss of an idle connection. */
  on?(event: "error", listener: (error: Error) => void): unknown;
}

/** A connection that a {@linkcode PostgresPool} has lent. */
export interface PostgresClient {
  /** Runs one statement with `$1`, `$2`… bound to `values`, or several statements with none. */
  query(text: string, values?: unknown[]): Promise<PostgresResult<unknown>>;
  /** Gives the connection back, or closes it if `destroy` is true. */
  release(destroy: boolean): void;
  /** Listens for the loss of the connection. */
  on?(event: "error", listener: (error: Error) => void): unknown;
  /** Stops listening. */
  off?(event: "error", listener: (error: Error) => void): unknown;
}

/** The outcome of a statement. */
export interface PostgresResult<Row> {
  /** The rows that it returned. */
  readonly rows: Row[];
  /** How many rows it returned or changed; null for a statement that counts none. */
  readonly rowCount: number | null;
  /** The command that PostgreSQL says it ran, such as `UPDATE`. */
  readonly command: string;
}

const watchedPools = new WeakSet<PostgresPool>();

/** Throws unless `pool` is one. `action` completes "Cannot …". */
export function watchPool(action: string, pool: PostgresPool): void {
  // A Client of pg has `connect` too, but cannot connect again once its connection is lost.
  if (typeof pool?.connect !== "function" || "connectionParameters" in pool) {
    throw new TypeError(`Cannot ${action}: pass a pool, as in new pg.Pool({ connectionString })`);
  }
  // With no listener, the loss of an idle connection ends the process. The pool replaces it anyway.
  if (!watchedPools.has(pool)) pool.on?.("error", () => {});
  watchedPools.add(pool);
}
