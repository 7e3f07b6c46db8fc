// What is said to PostgreSQL around the turns. Each step is one round trip, and ends by setting the
// savepoint of the next turn.

/** PostgreSQL's timeouts are whole milliseconds in 32 bits, and 0 turns them off. */
function setting(timeout: number): number {
  return timeout < 2 ** 31 ? Math.ceil(timeout) : 0;
}

/** Several statements in one message cannot take parameters, and hex needs no escaping. */
function textLiteral(text: string): string {
  const bytes = [...new TextEncoder().encode(text)];
  const hex = bytes.map((byte) => byte.toString(16).padStart(2, "0")).join("");
  return `convert_from(decode('${hex}', 'hex'), 'UTF8')`;
}

export function beginUnderLock(lock: string, timeout: number, lockTimeout: number): string {
  return [
    // A stricter level takes its snapshot before the wait for the lock, and so would miss the writes
    // of the lock's last holder. READ WRITE makes a standby refuse here, not in a handler.
    "BEGIN ISOLATION LEVEL READ COMMITTED READ WRITE",
    `SET LOCAL idle_in_transaction_session_timeout = ${setting(timeout)}`,
    `SET LOCAL statement_timeout = 0`,
    `SET LOCAL lock_timeout = ${setting(lockTimeout)}`,
    "SELECT set_config('synchronous_commit', 'on', true) " +
    "WHERE current_setting('synchronous_commit') = 'off'",
    // Before any savepoint, since rolling back to one frees the locks that were taken after it.
    `SELECT pg_advisory_xact_lock(hashtextextended(${textLiteral(lock)}, 0))`,
    `SET LOCAL statement_timeout = ${setting(timeout)}`,
    "SAVEPOINT amoeba_turn",
  ].join("; ");
}

export const RELEASE_TURN = [
  // Deferred constraints are checked now, so that a breach fails its own turn and not the commit.
  // Rolling the check back defers them again for the next turn.
  "SAVEPOINT amoeba_check",
  "SET CONSTRAINTS ALL IMMEDIATE",
  "ROLLBACK TO amoeba_check",
  "RELEASE amoeba_turn",
  "SAVEPOINT amoeba_turn",
].join("; ");

/** The savepoint outlives this, and serves the next turn. */
export const ROLLBACK_TURN = "ROLLBACK TO amoeba_turn";
