import { assert, assertEquals } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { events, pollFolder, results, stop, tally, vote } from "./poll_support.ts";

Deno.test("each poll keeps its votes, and is found again however it is typed", async () => {
  using place = pollFolder();
  const visit = async (args, option) => {
    await using server = await place.start(args);
    const before = await tally(server);
    const { status } = await vote(server, option);
    await stop(server);
    return [before, status];
  };
  assertEquals(await visit(["Which café?", "Blue Cup", "Café"], 1), [[0, 0], 200]);
  assertEquals(await visit(["Which bar?", "Blue Cup", "Café"], 1), [[0, 0], 422]);
  assertEquals(await visit(["Which café?", "Blue Cup", "Café", "Home"], 5), [[0, 0, 0], 200]);
  assertEquals(await visit(["Which café?", "Blue Cup", "Home"], 9), [[0, 0], 200]);
  const retyped = ["\ufeff Which\u00a0 cafe\u0301?\r", "Cafe\u0301\u200b", "Blue\tCup"];
  assertEquals(await visit(retyped, 2), [[0, 1], 200]);
  assertEquals(await visit(["Which café?", "Blue Cup", "Café"], 1), [[1, 1], 200]);
  assertEquals([...Deno.readDirSync(place.folder)].map(({ name }) => name), ["poll.db"]);
});

Deno.test("two processes that start together on one file share its votes, live", async () => {
  using place = pollFolder();
  const starts = await Promise.allSettled([place.start(), place.start()]);
  await using a = starts[0].value, b = starts[1].value;
  assert(a && b, starts.find(({ reason }) => reason)?.reason);
  await using stream = events(a);
  await stream.next();
  const answers = await Promise.all(Array.from({ length: 200 }, (_, i) => vote(i % 2 ? a : b, 1)));
  assertEquals(new Set(answers.map(({ body }) => body.total)).size, 200);
  await vote(b, 2, { cookie: answers[1].cookie });
  assertEquals([await tally(a), await tally(b)], [[199, 1, 0], [199, 1, 0]]);
  let last;
  do last = (await stream.next()).value; while (last.options[1].votes === 0);
  assertEquals(last, await results(b));
});

Deno.test("over 20 rounds of SIGKILL under load, no acknowledged vote is lost", async () => {
  using place = pollFolder();
  const acknowledged = new Map();
  let announced = 0;
  for (let round = 0; round < 20; round++) {
    await using server = await place.start();
    assert((await results(server)).total >= Math.max(acknowledged.size, announced));
    const killAt = acknowledged.size + 50 + 13 * round;
    const voter = async (option) => {
      while (true) {
        const { status, cookie } = await vote(server, option);
        assertEquals(status, 200);
        acknowledged.set(cookie.split("=")[1], option);
        if (acknowledged.size === killAt) server.child.kill("SIGKILL");
      }
    };
    const listener = async () => {
      for await (const { total } of events(server)) announced = total;
    };
    const voters = Array.from({ length: 24 }, (_, i) => voter(1 + i % 3));
    for (const { reason } of await Promise.allSettled([listener(), ...voters])) {
      if (reason && !(reason instanceof TypeError)) throw reason;
    }
    assertEquals((await server.exited).signal, "SIGKILL");
  }

  await using server = await place.start();
  using db = new DatabaseSync(place.path);
  assertEquals(db.prepare("PRAGMA integrity_check").get().integrity_check, "ok");
  const rows = db.prepare("SELECT voter, option_id FROM votes").all();
  const stored = new Map(rows.map((row) => [row.voter, row.option_id]));
  assertEquals([...acknowledged].filter(([voter, option]) => stored.get(voter) !== option), []);
  const counted = [1, 2, 3].map((id) => rows.filter((row) => row.option_id === id).length);
  assertEquals(await tally(server), counted);
});
