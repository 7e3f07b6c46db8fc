import { assertEquals } from "@std/assert";
import { startExample } from "../support/program.ts";
import { answerOf, until } from "../support/serve.ts";

/** Minutes of work, which no test waits for. */
const LONG = 200_000_000;

const statusOf = async ({ url }) => await (await fetch(`${url}/status`)).json();
const primes = ({ url }, below, signal) =>
  answerOf(fetch(`${url}/primes?below=${below}`, { signal }));

Deno.test("offload: counts primes, within bounds", async () => {
  await using example = await startExample("offload");
  assertEquals(await primes(example, 100_000), [200, `{"below":100000,"count":9592}`]);
  for (const below of [LONG + 1, -1, 1.5, "many"]) {
    assertEquals((await primes(example, below))[0], 422);
  }
});

Deno.test("offload: answers while jobs run, refuses one too many, and drops those of clients that left", async () => {
  await using example = await startExample("offload");
  // Once a thread is up, a job starts as soon as it is pending.
  await primes(example, 10);
  const { capacity } = await statusOf(example);
  const leaving = new AbortController();
  const events = [];
  const jobs = Array.from(
    { length: capacity },
    () =>
      primes(example, LONG, leaving.signal).then(
        () => events.push("answered"),
        () => events.push("left"),
      ),
  );
  await until(async () => (await statusOf(example)).pending === capacity);
  events.push((await primes(example, 10))[0]);
  leaving.abort();
  await Promise.all(jobs);
  assertEquals(events, [503, ...Array(capacity).fill("left")]);

  await until(async () => (await statusOf(example)).pending === 0);
  assertEquals(await primes(example, 10), [200, `{"below":10,"count":4}`]);
  assertEquals(await statusOf(example), {
    pending: 0,
    done: 2,
    cancelled: capacity,
    failed: 0,
    capacity,
  });
  assertEquals(example.output.stderr.includes("failed"), false);
});

Deno.test("offload: on SIGTERM it finishes the job in flight and exits with 0", async () => {
  await using example = await startExample("offload");
  const job = primes(example, 3_000_000);
  await until(async () => {
    const { pending, done } = await statusOf(example);
    return pending + done === 1;
  });
  example.child.kill("SIGTERM");
  assertEquals(await job, [200, `{"below":3000000,"count":216816}`]);
  assertEquals((await example.exited).code, 0);
});
