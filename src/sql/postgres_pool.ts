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
