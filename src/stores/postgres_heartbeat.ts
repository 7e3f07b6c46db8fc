// What a replica does twice a second: it shows that it is awake, sets its clock by the database's,
// ends the connections of silent replicas, and frees the cells of dead ones.
import { logError } from "../runtime/log.ts";
import type { Link } from "./postgres_link.ts";
import type { Owners } from "./postgres_owners.ts";

const SWEEP_EVERY_MS = 10_000;
const SWEEP_ROWS = 1000;
const INSUFFICIENT_PRIVILEGE = "42501";

/** The database's time, so that replicas whose own clocks differ agree on what is due. */
export class Clock {
  #offset = Date.now() - performance.now();

  now(): number {
    return Math.floor(performance.now() + this.#offset);
  }

  /** The database read `time` since `sent`. Moves no further than that proves, so as not to jitter. */
  correct(time: number, sent: number): void {
    this.#offset = Math.max(time - performance.now(), Math.min(this.#offset, time - sent));
  }
}

export class Heartbeat {
  readonly #link: Link;
  readonly #owners: Owners;
  readonly #clock: Clock;
  readonly #timeout: number;
  #first = true;
  #sweepAt = 0;
  #sweeping = false;

  constructor(link: Link, owners: Owners, clock: Clock, timeout: number) {
    this.#link = link;
    this.#owners = owners;
    this.#clock = clock;
    this.#timeout = timeout;
  }

  /** `earlier` is this process's last link, whose end the server may not have noticed. */
  async beat(earlier: Link | null): Promise<void> {
    const link = this.#link, sent = performance.now();
    const replicas = await link.query(`WITH awake AS (
        UPDATE amoeba_replicas SET expires = clock_timestamp() + interval '${this.#timeout} ms'
        WHERE id = ${link.id} AND ${link.fence} RETURNING id
      )
      SELECT id, pid, extract(epoch FROM clock_timestamp()) * 1000 AS time,
        expires < clock_timestamp() AS silent,
        pg_try_advisory_xact_lock_shared(${link.space}, id) AS dead
      FROM amoeba_replicas WHERE EXISTS (SELECT FROM awake)`);
    if (replicas.length === 0) throw link.fenced();
    this.#clock.correct(Number(replicas[0].time), sent);
    for (const row of replicas) {
      const id = Number(row.id), pid = Number(row.pid);
      if (id === link.id) continue;
      // Freeing cells may wait for a row that a silent replica holds, so those go first.
      if (!row.dead && (row.silent || (id === earlier?.id && pid === earlier.pid))) {
        await this.#endSession(id);
      }
    }
    const dead = replicas.filter(({ id, dead }) => dead && Number(id) !== link.id);
    if (this.#first || dead.length > 0) await this.#awaitStandbys();
    this.#first = false;
    for (const { id } of dead) {
      await this.#owners.remove(Number(id));
      await link.query("DELETE FROM amoeba_replicas WHERE id = $1", [id]);
    }
    if (sent >= this.#sweepAt && !this.#sweeping) this.#sweep();
  }

  /**
   * A commit that waits for a synchronous standby becomes visible when its session or its server
   * ends, yet a failover would lose it. Locking a row writes to the log, so this waits until the
   * standbys have all that came before, and only then may a turn answer from it.
   */
  async #awaitStandbys(): Promise<void> {
    await this.#link.query("SELECT FROM amoeba_format FOR KEY SHARE");
  }

  /**
   * `idle_session_timeout` ends most silent sessions, but not one that stopped within a statement,
   * or whose server is stuck sending it notifications.
   */
  async #endSession(replica: number): Promise<void> {
    try {
      await this.#link.query(`SELECT pg_terminate_backend(pid) FROM pg_locks
        WHERE locktype = 'advisory' AND mode = 'ExclusiveLock' AND granted
          AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
          AND (classid, objid, objsubid) = (${this.#link.space >>> 0}, ${replica}, 2)`);
    } catch (error) {
      if ((error as { code?: string }).code !== INSUFFICIENT_PRIVILEGE) throw error;
      logError("a silent replica keeps its cells; connect all replicas as one role:", error);
    }
  }

  /** Removes expired replies, in statements between which commits go on. */
  async #sweep(): Promise<void> {
    const text = `DELETE FROM amoeba_replies WHERE ctid = ANY (ARRAY(
      SELECT ctid FROM amoeba_replies WHERE expires <= $1 LIMIT ${SWEEP_ROWS} FOR UPDATE SKIP LOCKED
    )) RETURNING 1`;
    this.#sweeping = true;
    try {
      while ((await this.#link.query(text, [this.#clock.now()])).length === SWEEP_ROWS);
    } catch (error) {
      if (this.#link.ended === null) logError("expired replies could not be removed:", error);
    }
    this.#sweeping = false;
    this.#sweepAt = performance.now() + SWEEP_EVERY_MS;
  }
}
