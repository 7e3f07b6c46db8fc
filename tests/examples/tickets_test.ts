import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { testWithPostgres } from "../support/postgres.ts";
import { startExample } from "../support/program.ts";
import { answerOf, until } from "../support/serve.ts";
import { createShow, ticketsFolder, visit } from "./tickets_support.ts";

Deno.test("a buyer holds, lets go and pays once, and never learns another's secret", async () => {
  using place = ticketsFolder();
  await using server = await place.start();
  const show = await createShow(server);
  await using ada = await visit(server, show, "ada-secret");
  await using bob = await visit(server, show, "bob-secret");
  for (const seat of ["A1", "A2", "A3", "A4", "A5", "A6", "A7", "__proto__"]) ada.choose(seat);
  assertEquals((await ada.until(({ error }) => error)).error, "You can hold 6 seats.");
  assertEquals((await ada.until(({ error }) => error)).error, "There is no such seat.");
  bob.choose("A1", false);
  bob.choose("A1");
  assertStringIncludes((await bob.until(({ error }) => error)).error, "quicker");
  for (const seat of ["A3", "A4", "A5", "A6"]) ada.choose(seat, false);
  await ada.seat("A6", undefined);

  const [first, again] = await Promise.all([ada.checkOut("k"), ada.checkOut("k")]);
  assertEquals([first[0], first[1].seats, again], [202, ["A1", "A2"], first]);
  const sold = await bob.seat("A2", "sold");
  assertEquals(Object.keys(sold.seats), ["A1", "A2"]);
  assert(!JSON.stringify(sold).includes("secret"));
  assertEquals([(await bob.checkOut("k"))[0], (await ada.checkOut("other"))[0]], [422, 409]);
  assertEquals(server.output.stderr, "");
});

Deno.test("a declined payment leaves the seats held", async () => {
  using place = ticketsFolder({ DECLINE_RATE: "1" });
  await using server = await place.start();
  await using ada = await visit(server, await createShow(server), "ada");
  ada.choose("B2");
  await ada.seat("B2", "held");
  await ada.checkOut("k");
  await ada.seat("B2", "paying");
  assertEquals((await ada.seat("B2", "held")).seats.B2.declined, true);
});

Deno.test("after a crash a hold ends, and a payment that was under way is finished", async () => {
  using place = ticketsFolder();
  let show;
  {
    await using server = await place.start({ HOLD_SECONDS: "3", PAY_SECONDS: "3600" });
    await using ada = await visit(server, show = await createShow(server), "ada");
    ada.choose("A1");
    await ada.seat("A1", "held");
    await ada.checkOut("k");
    ada.choose("A2");
    await ada.seat("A2", "held");
    server.child.kill("SIGKILL");
  }
  await using server = await place.start();
  await using bob = await visit(server, show, "bob");
  const settled = ({ seats }) => seats.A1.status === "sold" && !("A2" in seats);
  const { seats } = settled(bob.first) ? bob.first : await bob.until(settled);
  assertEquals(Object.keys(seats), ["A1"]);
});

Deno.test("a blank title and an unknown show are refused", async () => {
  using place = ticketsFolder();
  await using server = await place.start();
  assertEquals(await createShow(server, " \u200b\u2800 "), null);
  const headers = { accept: "text/html" };
  const [status, page] = await answerOf(fetch(`${server.url}/shows/none`, { headers }));
  assertEquals(status, 404);
  assertStringIncludes(page, "<h1>There is no such show.</h1>");
});

testWithPostgres("as two replicas, each show goes on after one is killed", async ({ url }) => {
  const env = { DATABASE_URL: url, PAY_SECONDS: "0", DECLINE_RATE: "0" };
  await using server = await startExample("tickets:replicas", { env });
  try {
    const shows = [];
    for (let i = 0; i < 8; i++) {
      await using ada = await visit(server, shows[i] = await createShow(server), "ada");
      ada.choose("C3");
      await ada.seat("C3", "held");
    }
    Deno.kill(Number(/replica 1 on \S+, process (\d+)/.exec(server.output.stdout)[1]), "SIGKILL");
    await until(() => server.output.stdout.includes("Stopped replica 1"));
    for (const show of shows) {
      await using ada = await visit(server, show, "ada");
      assertEquals(ada.first.seats.C3.status, "held");
      assertEquals((await ada.checkOut("k"))[0], 202);
      await ada.seat("C3", "sold");
    }
  } finally {
    server.child.kill("SIGTERM");
    await server.exited;
  }
}, ["nginx"]);
