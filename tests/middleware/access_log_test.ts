import { assert, assertEquals, assertMatch, assertStringIncludes, assertThrows } from "@std/assert";
import { Response } from "../../mod.ts";
import { accessLog, REQUEST_ID, trustProxy } from "../../src/middleware/mod.ts";
import { head, roundTrip } from "../support/raw_client.ts";
import { captureLog } from "../support/serve.ts";
import { answer, serverWith } from "./support.ts";

const UUID = /^[0-9a-f-]{36}$/;

function logged(options = {}, ...steps) {
  const lines = [];
  const log = accessLog({ write: (line) => lines.push(line), ...options });
  const server = serverWith([log, ...steps], {}, { bodyLimit: 4 })
    .route("GET", "/id", (_ctx, req) => Response.ok(req.require(REQUEST_ID)));
  return { server, lines };
}

Deno.test("the handler, the client and the JSON line have the same id", async () => {
  const { server, lines } = logged();
  await using listener = server.listen();
  const { body, headers } = await roundTrip(listener, head("GET /id", "X-Request-Id: mine"));
  assertMatch(body, UUID);
  assertEquals(headers.get("x-request-id"), body);
  const [{ time, ms, ...entry }] = lines.map((line) => JSON.parse(line));
  assertEquals(entry, { id: body, address: "127.0.0.1", method: "GET", path: "/id", status: 200 });
  assert(ms >= 0 && new Date(time).toISOString() === time);
});

Deno.test("a trusted id is kept only if it is plain and short", async () => {
  const { server } = logged({ trustId: true, header: "X-Trace" });
  const idFor = async (id) => (await answer(server, "GET", { "x-trace": id }, "/id")).text;
  assertEquals(await idFor("Root=1-abc"), "Root=1-abc");
  for (const id of ["a b", "\x9b31m", "x".repeat(129), ""]) assertMatch(await idFor(id), UUID);
});

Deno.test("a client's text cannot forge a line or an escape, and secrets stay out", async () => {
  for (const format of ["text", "json"]) {
    const { server, lines } = logged({ format });
    await using listener = server.listen();
    const targets = [
      [
        "GET /a%0d%0a%1b[2J%c2%9b%20%e2%80%a8%e2%80%ae",
        "/a%0D%0A%1B[2J%C2%9B%20%E2%80%A8%E2%80%AE",
      ],
      ["GET /caf%C3%A9?token=hunter2#hunter2", "/café"],
      ["GET /%25s%25c", "/%25s%25c"],
      [`GET /${"x".repeat(5000)}`, `/${"x".repeat(1023)}…`],
      ["OPTIONS *", "*"],
    ];
    for (const [request, path] of targets) {
      await roundTrip(listener, head(request, "Authorization: Bearer hunter2"));
      const line = lines.pop();
      assertEquals(format === "json" ? JSON.parse(line).path : line.split(" ")[3], path);
      assert(!/hunter2|\p{C}/u.test(line), line);
    }
  }
});

Deno.test("a 413 is logged with an id and the client's address", async () => {
  const { server, lines } = logged({ format: "text" }, trustProxy({ proxies: "loopback" }));
  await using listener = server.listen();
  const request = head("POST /", "Content-Length: 9", "X-Forwarded-For: 192.0.2.1");
  const id = (await roundTrip(listener, request)).headers.get("x-request-id");
  assertMatch(
    lines.join("\n"),
    new RegExp(`^\\S+Z 413 POST / \\d+\\.\\dms 192\\.0\\.2\\.1 ${id}$`),
  );
});

Deno.test("skipped requests get an id and no line", async () => {
  const { server, lines } = logged({ skip: (_req, res) => res.statusCode === 200 });
  assertMatch((await answer(server, "GET")).headers.get("x-request-id"), UUID);
  await answer(server, "GET", {}, "/missing");
  assertEquals(lines.map((line) => JSON.parse(line).status), [404]);
});

Deno.test("a log that fails is reported, and the response stands", async () => {
  const fail = () => {
    throw new Error("disk full");
  };
  for (const write of [fail, () => Promise.reject(new Error("disk full"))]) {
    using log = captureLog();
    assertEquals((await answer(logged({ write }).server, "GET")).text, "ok");
    assertStringIncludes(log.text, "disk full");
  }
});

Deno.test("accessLog refuses bad options at set-up", () => {
  assertThrows(() => accessLog({ format: "combined" }), TypeError, '"text" or "json"');
  assertThrows(() => accessLog({ write: "out.log" }), TypeError, "write must be a function");
  assertThrows(() => accessLog({ header: "Request Id" }), TypeError, "not a valid name");
});
