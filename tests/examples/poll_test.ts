import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { testUnless, testWithPrograms } from "../support/needs.ts";
import { runProgram } from "../support/program.ts";
import { assertRefused, events, LUNCH, pollFolder, results, tally, vote } from "./poll_support.ts";

Deno.test("without arguments the poll asks about lunch", async () => {
  using place = pollFolder();
  await using server = await place.start([]);
  assertEquals(server.addr.hostname, "127.0.0.1");
  assertEquals((await results(server)).question, "What's for lunch?");
});

testWithPrograms(["curl"], "plain curl votes, and gets exactly the results", async () => {
  using place = pollFolder();
  await using server = await place.start(["--", "Lunch?", "Pizza", "Sushi"]);
  const { stdout } = await runProgram("curl", [`${server.url}/vote`, "-d", '{"option": 2}']);
  const options = [{ id: 1, label: "Pizza", votes: 0 }, { id: 2, label: "Sushi", votes: 1 }];
  assertEquals(JSON.parse(stdout), { question: "Lunch?", options, total: 1 });
  assertEquals(await results(server), JSON.parse(stdout));
});

Deno.test("200 simultaneous votes count as 200, and 200 by one voter as one", async () => {
  using place = pollFolder();
  await using server = await place.start();
  const all = (headers) =>
    Promise.all(Array.from({ length: 200 }, (_, i) => vote(server, 1 + i % 2, headers)));
  const answers = await all({});
  assertEquals(new Set(answers.map(({ body }) => body.total)).size, 200);
  assertEquals(await tally(server), [100, 100, 0]);

  const { cookie } = await vote(server, 3);
  await all({ cookie });
  assertEquals((await results(server)).total, 201);
  await vote(server, 3, { cookie });
  assertEquals(await tally(server), [100, 100, 1]);
});

Deno.test("a second tab whose page arrives after the first has voted is the same voter", async () => {
  using place = pollFolder();
  await using server = await place.start();
  const jar = new Map();
  const keep = (line) => jar.set(line.split("=")[0], line.split(";")[0]);
  const page = async () => (await fetch(server.url, { method: "HEAD" })).headers.get("set-cookie");
  for (const [index, cookie] of [await page(), await page()].entries()) {
    keep(cookie);
    keep((await vote(server, index + 1, { cookie: [...jar.values()].join("; ") })).cookie);
  }
  assertEquals(await tally(server), [0, 1, 0]);
});

Deno.test("a bad vote is refused with a detail, and counts for nothing", async () => {
  using place = pollFolder();
  await using server = await place.start();
  const cases = [
    [4, {}, 422, "no option 4; it has 1, 2, 3"],
    ["1", {}, 422, "expected an integer"],
    [1.5, {}, 422, "expected an integer"],
    [undefined, {}, 422, "missing"],
    ["x".repeat(2000), {}, 413, "1024"],
    [1, { "Poll-Tag": "another" }, 409, "has changed"],
    [1, { Origin: "http://other.example" }, 403, "another origin"],
    [1, { "Sec-Fetch-Site": "cross-site" }, 403, "another origin"],
  ];
  for (const [option, headers, status, words] of cases) {
    const answer = await vote(server, option, headers);
    assertEquals(answer.status, status);
    assertStringIncludes(answer.body.detail, words);
  }
  assertEquals(await tally(server), [0, 0, 0]);
});

Deno.test("a forged or huge cookie is replaced, and touches no other vote", async () => {
  using place = pollFolder();
  await using server = await place.start();
  const { cookie: honest } = await vote(server, 1);
  const values = ["", "%", "%00", "' OR 1=1 --", "a".repeat(20_000), `${honest.split("=")[1]}0`];
  for (const value of values) {
    const { status, cookie } = await vote(server, 2, { cookie: `poll_voter=${value}` });
    assertEquals([status, cookie.length], [200, honest.length]);
  }
  assertEquals(await tally(server), [1, values.length, 0]);
});

Deno.test("the page is not cached, has a strict policy, and a Secure cookie only on HTTPS", async () => {
  using place = pollFolder();
  await using server = await place.start();
  const head = async (headers) => (await fetch(server.url, { method: "HEAD", headers })).headers;
  const plain = await head({});
  assertEquals(plain.get("cache-control"), "no-store");
  assertMatch(plain.get("content-security-policy"), /^default-src 'none'(?!.*unsafe)/);
  assertMatch(plain.get("set-cookie"), /; HttpOnly; SameSite=Lax$/);
  assertMatch((await head({ "X-Forwarded-Proto": "https" })).get("set-cookie"), /; Secure$/);
});

Deno.test("events give the results at once, and then each change", async () => {
  using place = pollFolder();
  await using server = await place.start();
  await using stream = events(server);
  assertEquals((await stream.next()).value, await results(server));
  const { body, cookie } = await vote(server, 1);
  assertEquals((await stream.next()).value, body);
  await vote(server, 1, { cookie });
  await vote(server, 9, { cookie });
  const changed = await vote(server, 2, { cookie });
  assertEquals((await stream.next()).value, changed.body);
});

function lacksIpv6() {
  try {
    Deno.listen({ hostname: "::1", port: 0 }).close();
    return false;
  } catch {
    return "needs IPv6";
  }
}

testUnless(lacksIpv6(), "HOST may be IPv6, with or without brackets", async () => {
  using place = pollFolder();
  for (const HOST of ["::1", "[::1]"]) {
    await using server = await place.start(LUNCH, { HOST });
    assertMatch(server.url, /^http:\/\/\[::1\]:\d+$/);
    assertEquals(await tally(server), [0, 0, 0]);
  }
});

Deno.test("--help prints the usage and creates nothing", async () => {
  using place = pollFolder();
  for (const args of [["--help"], ["--", "-h"]]) {
    const { code, stdout } = await place.run(args);
    assert(code === 0 && stdout.startsWith("Usage: "));
  }
  assertEquals([...Deno.readDirSync(place.folder)], []);
});

Deno.test("bad input gets one clear line", async () => {
  using place = pollFolder();
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const cases = [
    [["Lunch?"], {}, "at least two options"],
    [["Lunch?", "Pizza"], {}, "at least two options"],
    [["Lunch?", "Caf\u00e9", " Cafe\u0301"], {}, '"Café" is given twice'],
    [["Lunch?", "Pizza", " \u200e\u3164"], {}, "option 2 is blank"],
    [["", "Pizza", "Sushi"], {}, "the question is blank"],
    [["--port", "80", ...LUNCH], {}, 'no flag "--port"'],
    [LUNCH, { PORT: "http" }, "PORT must be"],
    [LUNCH, { PORT: "65536" }, "PORT must be"],
    [LUNCH, { HOST: "localhost:3000" }, "HOST must be"],
    [LUNCH, { PORT: `${taken.addr.port}` }, "the port is in use"],
    [LUNCH, { POLL_DB: `${place.folder}/absent/poll.db` }, "its folder does not exist"],
    [LUNCH, { POLL_DB: place.folder }, "it is a folder"],
    [LUNCH, { POLL_DB: `${place.folder}/a,b.db` }, "no comma"],
  ];
  for (const [args, env, words] of cases) assertRefused(await place.run(args, env), words);
});
