// Random turns that await, branch, throw, time out and leave work running. The database, what each
// turn read and the effects must be those of running the kept turns alone, one after the other.
import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { DatabaseSync } from "node:sqlite";
import { HttpError, Response } from "../../mod.ts";
import { postgresTransactions, sqliteTransactions } from "../../src/sql/mod.ts";
import { openPool, testWithPostgres } from "../support/postgres.ts";
import { checkProperty } from "../support/property.ts";
import { answerOf, ask, captureLog, testServer } from "../support/serve.ts";
import { stopClock } from "./clock.ts";

/** Short, since a timeout is awaited. The clock stands still, so no other turn runs out of time. */
const TURN_TIMEOUT = 25;

const steps = fc.array(fc.constantFrom("write", "write", "effect", "microtask", "pass"), {
  maxLength: 4,
});
const turns = fc.record({
  via: fc.constantFrom("request", "server.turn"),
  /** They run side by side. One that throws ends the turn while the others go on. */
  branches: fc.array(
    fc.record({ steps, throws: fc.integer({ min: 0, max: 5 }).map((n) => n === 5) }),
    {
      minLength: 1,
      maxLength: 3,
    },
  ),
  end: fc.constantFrom("return", "return", "return", "return", "refuse", "keep", "time out"),
  /** Work that wakes during the turn that many places later, or when all are over. */
  leftover: fc.option(fc.integer({ min: 1, max: 3 }), { freq: 2 }),
  /** Whether code with no turn tries to write while this one runs. */
  stranger: fc.boolean(),
});
const plans = fc.record({
  batchLimit: fc.constantFrom(1, 3, 32),
  turns: fc.array(turns, { minLength: 1, maxLength: 6 }),
});

/** The serial model. A late write counts only from a kept turn, on a database that is idle. */
function expected({ turns }, idleWrites) {
  const rows = [], late = [], effects = [], reads = [], outcomes = [];
  turns.forEach(({ branches, end, leftover }, index) => {
    reads.push(rows.toSorted());
    const outcome = branches.some(({ throws }) => throws)
      ? 409
      : { return: 204, refuse: 403, keep: 401, "time out": 503 }[end];
    outcomes.push(outcome);
    if (outcome !== 204 && outcome !== 401) return;
    branches.forEach(({ steps }, branch) =>
      steps.forEach((step, at) => {
        if (step === "write") rows.push(`${index}.${branch}.${at}`);
        if (step === "effect") effects.push(index);
      })
    );
    if (idleWrites && leftover !== null && index + leftover >= turns.length) {
      late.push(`${index}.late`);
    }
  });
  return { outcomes, reads, effects, rows: [...rows, ...late].sort() };
}

const pass = () => new Promise((resolve) => setImmediate(resolve));

async function observed({ turns }, { transactions, write, read, committed }) {
  using _log = captureLog(), clock = stopClock();
  const server = testServer({}, {
    transactions,
    turnTimeout: TURN_TIMEOUT,
    queueTimeout: Infinity,
  });
  const reads = [], effects = [], detached = [];
  const detach = (work) => (detached.push(work.catch(() => {})), work);
  const meddle = async (name) => {
    try {
      transactions.afterCommit(() => effects.push(name));
    } catch { /* The model has no such effect. */ }
    await write(name);
  };
  /** For each turn and for the end: the work that wakes then. */
  const moments = [...turns, null].map(() => ({ ...Promise.withResolvers(), woken: [] }));
  const at = (index, work) => {
    const moment = moments[Math.min(index, turns.length)];
    moment.woken.push(detach(moment.promise.then(work)));
  };
  const wake = (index) => (moments[index].resolve(), Promise.allSettled(moments[index].woken));
  const answers = turns.map(() => Promise.withResolvers());

  async function runBranch(index, { steps, throws }, branch) {
    for (const [at, step] of steps.entries()) {
      if (step === "write") await write(`${index}.${branch}.${at}`);
      else if (step === "effect") transactions.afterCommit(() => effects.push(index));
      else await (step === "pass" ? pass() : null);
    }
    if (throws) throw new HttpError(409);
  }

  async function runTurn(index) {
    const { branches, end, leftover } = turns[index];
    await wake(index);
    reads.push(await read());
    if (leftover !== null) at(index + leftover, () => meddle(`${index}.late`));
    await Promise.all(branches.map((branch, i) => detach(runBranch(index, branch, i))));
    if (end === "refuse") throw new HttpError(403);
    if (end === "keep") throw new HttpError(401, "wrong", { keepWrites: true });
    if (end === "time out") {
      clock.advance(2 * TURN_TIMEOUT);
      await answers[index].promise;
      await meddle(`${index}.overtime`);
    }
    return Response.noContent();
  }

  // Whichever way in is quicker, the turns run in the order of the plan.
  const arrivals = turns.map(() => Promise.withResolvers());
  const start = (index) => (arrivals[index].resolve(), runTurn(index));
  server.route("POST", "/:index", (_, req) => start(Number(req.params.index)));
  for (const [index, { via, stranger }] of turns.entries()) {
    if (stranger) at(index, () => meddle(`${index}.stranger`));
    const answer = via === "request"
      ? answerOf(ask(server, "POST", `/${index}`)).then(([status]) => status)
      : server.turn(() => start(index)).then(() => 204, (error) => error.status);
    answer.then(answers[index].resolve);
    await arrivals[index].promise;
  }
  const outcomes = await Promise.all(answers.map(({ promise }) => promise));
  // A turn that timed out is answered before its batch is over.
  await server.turn(() => {});
  await wake(turns.length);
  await Promise.all(detached);
  return { outcomes, reads, effects, rows: await committed() };
}

const names = (rows) => rows.map(({ name }) => name).sort();

Deno.test("on SQLite, random turns leave what a serial run of the kept ones would", async () => {
  await checkProperty(
    fc.asyncProperty(plans, async (plan) => {
      using db = new DatabaseSync(":memory:");
      db.exec("CREATE TABLE items (name)");
      const early = db.prepare("INSERT INTO items VALUES (?)");
      const transactions = sqliteTransactions(db, { batchLimit: plan.batchLimit });
      const statements = [early, db.prepare("INSERT INTO items VALUES (?)")];
      let count = 0;
      const write = (name) => statements[count++ % 2].run(name);
      const read = () => names(db.prepare("SELECT name FROM items").all());
      const committed = () => (assertEquals(db.isTransaction, false), read());
      assertEquals(
        await observed(plan, { transactions, write, read, committed }),
        expected(plan, true),
      );
    }),
    150,
  );
});

testWithPostgres(
  "on PostgreSQL, random turns leave what a serial run of the kept ones would",
  async ({ url }) => {
    await using pool = openPool(url);
    await pool.query("CREATE TABLE items (name text)");
    await checkProperty(
      fc.asyncProperty(plans, async (plan) => {
        await pool.query("DELETE FROM items");
        const db = postgresTransactions(pool, { lock: "test", batchLimit: plan.batchLimit });
        const database = {
          transactions: db,
          write: (name) => db.sql`INSERT INTO items VALUES (${name})`,
          read: async () => names(await db.sql`SELECT name FROM items`),
          committed: async () => names((await pool.query("SELECT name FROM items")).rows),
        };
        assertEquals(await observed(plan, database), expected(plan, false));
      }),
      80,
    );
  },
);
