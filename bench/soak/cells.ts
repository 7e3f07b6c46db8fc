// Cells on SQLite: ever more keys and timers, in memory that does not grow.
import { head, type RawClient } from "../../tests/support/raw_client.ts";
import { type Crowd, LIMITS, measure } from "./crowd.ts";
import { atMost, MB, note, sleep, startSubject, type Subject } from "./harness.ts";

/** More than a store keeps in memory. */
const PAST_THE_CACHE = 12_000;
/** Enough to share commits, so that a slow disk does not keep the number of keys small. */
const VISITORS = 100;

let keys = 0;
const newKey = () => `key-${keys++}`;

async function expect(client: RawClient, request: string, expected: string): Promise<void> {
  await client.send(request);
  const { status, body } = await client.response();
  if (body === expected || `${status}` === expected) return;
  throw new Error(`Expected ${expected} for ${request}, found ${status} ${body}`);
}

/** Takes a new cell through each kind of turn, and reads one that has left memory. */
async function visit(client: RawClient): Promise<void> {
  const key = newKey(), cart = `/carts/${key}`;
  const once = head(`POST ${cart}/add`, `Idempotency-Key: ${key}`);
  await expect(client, once, "1");
  await expect(client, once, "1");
  await expect(client, head(`POST ${cart}/refuse`), "409");
  await expect(client, head(`POST ${cart}/add`), "2");
  await expect(client, head(`POST ${cart}/pair/${newKey()}`), "2");
  await expect(client, head(`GET /carts/${newKey()}/count`), "0");
  await expect(client, head(`GET /carts/old-${keys % PAST_THE_CACHE}/count`), "1");
}

function addVisitors(crowd: Crowd, subject: Subject): void {
  crowd.add(VISITORS, subject.connect, async (client) => {
    for (; crowd.running; crowd.served += 7) await visit(client);
  }, true);
  // A listener of a new cell that leaves, and a client that leaves while its turns wait.
  crowd.add(50, subject.connect, async (client) => {
    await client.send(head(`GET /carts/${newKey()}/live`));
    await client.head();
    await sleep(500 * Math.random());
  });
  crowd.add(10, subject.connect, async (client) => {
    await client.send(head("POST /carts/busy/add").repeat(5));
    await client.head();
  });
}

/** The statistics once every timer has run, or none has for two seconds. */
async function afterTimers(subject: Subject): Promise<Record<string, number>> {
  for (let fired = -1;;) {
    const stats = await sleep(2000).then(subject.stats);
    if (stats.fired === fired || stats.fired >= stats.scheduled) return stats;
    fired = stats.fired;
  }
}

/** The cache is allowed to fill, so that comes before a measurement. */
export async function fillCache(subject: Subject): Promise<void> {
  await Promise.all(Array.from({ length: VISITORS }, async (_, first) => {
    using client = await subject.connect();
    for (let i = first; i < PAST_THE_CACHE; i += VISITORS) {
      await expect(client, head(`POST /carts/old-${i}/add`), "1");
    }
  }));
  await afterTimers(subject);
}

export async function cells(scale: number): Promise<void> {
  await using subject = await startSubject(LIMITS, "cell_server.ts");
  await fillCache(subject);
  await measure(subject, 24_000 * scale, (crowd) => addVisitors(crowd, subject));
  const { scheduled, fired, live } = await afterTimers(subject);
  note("keys", keys);
  note("live memory with a full cache", live / MB, " MB");
  note("timers", scheduled);
  atMost("timers that ran twice or never", Math.abs(scheduled - fired), 0);
}

export async function timers(scale: number): Promise<void> {
  const cellCount = 200, each = Math.ceil(500 * scale), wait = 10_000 * scale;
  await using subject = await startSubject({}, "cell_server.ts");
  const plan = async (count: number, due: number) => {
    using client = await subject.connect();
    for (let i = 0; i < cellCount; i++) {
      await expect(client, head(`POST /carts/${i}/plan/${count}/${due}`), "planned");
    }
  };
  await plan(1, 0);
  const before = await afterTimers(subject);
  const due = Date.now() + wait;
  await plan(each, due);
  const waiting = await subject.stats();
  note("timers that are due at once", waiting.scheduled - waiting.fired);
  atMost("live memory added while they wait", (waiting.live - before.live) / MB, 5, " MB");

  await sleep(due - Date.now());
  await subject.sample();
  const { peakRss } = await sleep(2000).then(subject.stats);
  atMost("resident memory added while they run", (peakRss - waiting.rss) / MB, 100, " MB");
  const after = await afterTimers(subject);
  atMost("timers that ran twice or never", Math.abs(after.scheduled - after.fired), 0);
  atMost("live memory left over", (after.live - before.live) / MB, 5, " MB");
  atMost("characters logged", subject.output.stderr.length, 0);
}
