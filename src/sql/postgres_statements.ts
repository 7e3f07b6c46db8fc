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

/** Those that are DEFERRABLE INITIALLY IMMEDIATE. */
const IMMEDIATE_CONSTRAINTS =
  "FROM pg_catalog.pg_constraint WHERE condeferrable AND NOT condeferred";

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
    `SELECT EXISTS (SELECT ${IMMEDIATE_CONSTRAINTS}) AS amoeba_immediate`,
    "SAVEPOINT amoeba_turn",
  ].join("; ");
}

/** Whether the answer to `beginUnderLock` leaves open that there are such constraints. */
export function mayHaveImmediateConstraints(answer: unknown): boolean {
  return !Array.isArray(answer) || answer.at(-2)?.rows?.[0]?.amoeba_immediate !== false;
}

const RESTORE_IMMEDIATE = `DO $$ DECLARE names text; BEGIN
  SELECT string_agg(format('%s.%I', connamespace::regnamespace, conname), ', ') INTO names
  ${IMMEDIATE_CONSTRAINTS} AND has_schema_privilege(connamespace, 'USAGE')
    AND NOT pg_is_other_temp_schema(connamespace);
  IF names IS NOT NULL THEN EXECUTE 'SET CONSTRAINTS ' || names || ' IMMEDIATE'; END IF;
END $$`;

/**
 * Deferred constraints and triggers run now, so that they see their own turn's state and a breach
 * fails that turn alone. Then each gets its declared mode back. ROLLBACK TO would do that too, but it
 * also marks the triggers as pending, and they would fire again after every later turn.
 */
export function releaseTurn(hasImmediateConstraints: boolean): string {
  return "SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED; " +
    (hasImmediateConstraints ? `${RESTORE_IMMEDIATE}; ` : "") +
    "RELEASE amoeba_turn; SAVEPOINT amoeba_turn";
}

/** The savepoint outlives this, and serves the next turn. */
export const ROLLBACK_TURN = "ROLLBACK TO amoeba_turn";
