import { assert, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { Counters } from "../../src/middleware/counters.ts";
import { rateLimit, trustProxy } from "../../src/middleware/mod.ts";
import { stopClock } from "../sql/clock.ts";
import { head, roundTrip } from "../support/raw_client.ts";
import { captureLog } from "../support/serve.ts";
import { answerFrom, serverWith } from "./support.ts";

async function statuses(server, requests) {
  const found = [];
  for (const request of requests) {
    found.push((await answerFrom(server, ...[request].flat())).status);
  }
  return found;
}

Deno.test("a client past the limit gets 429 with Retry-After", async () => {
  await using listener = serverWith(rateLimit({ limit: 2, window: 3_600_000 })).listen();
  const answers = [];
  for (let i = 0; i < 3; i++) answers.push(await roundTrip(listener, head("GET /")));
  assertEquals(
    answers.map(({ status, headers }) => [status, headers.get("x-ratelimit-remaining")]),
    [[200, "1"], [200, "0"], [429, "0"]],
  );
  assertEquals(answers[0].headers.get("x-ratelimit-reset"), "3600");
  const wait = answers[2].headers.get("retry-after");
  assert(wait > 3500 && wait <= 3600);
  assertEquals(answers[2].body, `{"detail":"too many requests; try again in ${wait} s"}`);
});

Deno.test("refused requests do not prolong the wait", async () => {
  const server = serverWith(rateLimit({ limit: 1, window: 50 }));
  using clock = stopClock();
  const found = [];
  for (const ms of [0, 20, 20, 11]) {
    clock.advance(ms);
    found.push((await answerFrom(server, "192.0.2.1")).status);
  }
  assertEquals(found, [200, 429, 429, 200]);
});

Deno.test("IPv6 clients are counted by prefix, and mapped addresses as IPv4", async () => {
  const v6 = ["2001:db8:0:100::1", "2001:DB8:0:1ff:9::", "2001:db8:0:200::1"];
  assertEquals(await statuses(serverWith(rateLimit({ limit: 1 })), v6), [200, 429, 200]);
  const narrow = serverWith(rateLimit({ limit: 1, ipv6Prefix: 64 }));
  assertEquals(await statuses(narrow, v6), [200, 200, 200]);
  const v4 = ["192.0.2.1", "::ffff:192.0.2.1", "::ffff:192.0.2.2", null, null];
  assertEquals(await statuses(narrow, v4), [200, 429, 200, 200, 429]);
});

Deno.test("forwarded addresses count only through trustProxy", async () => {
  const requests = ["192.0.2.1", "192.0.2.2"].map((ip) => ["::1", { "x-forwarded-for": ip }]);
  assertEquals(await statuses(serverWith(rateLimit({ limit: 1 })), requests), [200, 429]);
  const proxied = serverWith([trustProxy({ proxies: "loopback" }), rateLimit({ limit: 1 })]);
  assertEquals(await statuses(proxied, requests), [200, 200]);
});

Deno.test("a key and a limit may depend on the request; no key means the address", async () => {
  const user = (req) => req.headers.get("user");
  const limit = (ctx, req) => ctx.limits[user(req)] ?? 1;
  const step = rateLimit({ key: (_ctx, req) => user(req), limit });
  const server = serverWith(step, { limits: { admin: Infinity, banned: 0 } });
  const as = (name) => ["192.0.2.1", { user: name }];
  const requests = [as("ada"), ["192.0.2.9", { user: "ada" }], as("admin"), as("admin")];
  assertEquals(await statuses(server, [...requests, as("banned")]), [200, 429, 200, 200, 429]);
  const anonymous = [as("address 192.0.2.1"), "192.0.2.1", "192.0.2.1"];
  assertEquals(await statuses(server, anonymous), [200, 200, 429]);
});

Deno.test("of two limits, the headers tell of the tighter", async () => {
  for (const limits of [[2, 9], [9, 2]]) {
    const server = serverWith(limits.map((limit) => rateLimit({ limit })));
    assertEquals((await answerFrom(server, "::1")).headers.get("x-ratelimit-limit"), "2");
  }
});

Deno.test("a flood of new keys clears nobody, and the table stays bounded", () => {
  const counters = new Counters(1000, 100);
  counters.of("limited", 0).count = 5;
  for (let i = 0; i < 20_000; i++) counters.of(`flood ${i}`, 0).count++;
  assertEquals(counters.of("limited", 999), { count: 5, endsAt: 1000 });
  assert(counters.size <= 200);
  assertEquals(counters.of("limited", 1000), { count: 0, endsAt: 2000 });
  counters.of("limited", 1500);
  assertEquals(counters.size, 1);
});

Deno.test("a client that came to a full table keeps its count when there is room again", () => {
  const counters = new Counters(1000, 1);
  counters.of("early", 0);
  counters.of("late", 900).count = 5;
  assertEquals(counters.of("late", 1800).count, 5);
  assertEquals(counters.of("late", 1900).count, 0);
});

Deno.test("rateLimit refuses bad options, and keys that would count everyone as one", async () => {
  assertThrows(() => rateLimit(), TypeError, "limit must be a number");
  assertThrows(() => rateLimit({ limit: NaN }), RangeError, "limit must be a number");
  assertThrows(() => rateLimit({ limit: 1, window: "1 minute" }), TypeError, "window must be");
  assertThrows(() => rateLimit({ limit: 1, ipv6Prefix: 129 }), RangeError, "up to 128");
  assertThrows(() => rateLimit({ max: 1 }), TypeError, "the options are limit");
  using log = captureLog();
  const server = serverWith(rateLimit({ limit: 1, key: (_ctx, req) => req.remoteAddr }));
  assertEquals(await statuses(server, ["::1"]), [500]);
  assertStringIncludes(log.text, "key must return a string");
});
