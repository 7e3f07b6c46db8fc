import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import * as v from "valibot";
import { z } from "zod";
import { Json, Response } from "../../mod.ts";
import { Meter, METER_SPACING } from "../../src/body/meter.ts";
import { testUnless } from "../support/needs.ts";
import { importMapFlags, startProgram } from "../support/program.ts";
import { ask, testServer } from "../support/serve.ts";

const listOf = (item, count) => `[${`${item},`.repeat(count - 1)}${item}]`;

/** The status and detail that each way of reading JSON gives, which must be the same. */
async function readEveryWay(body, options) {
  const own = { fromJson: (json) => json.kind };
  const reading = (read) => (_ctx, req) => (read(req), Response.ok(Json({})));
  const server = testServer({}, options)
    .route("POST", "/0", reading((req) => req.json()))
    .route("POST", "/1", reading((req) => req.jsonValue()))
    .route("POST", "/2", reading((req) => req.json(own)))
    .route("POST", "/3", reading((req) => req.json(z.unknown())))
    .route("POST", "/4", reading((req) => req.with({ body }).json()))
    .route("POST", "/5", { json: own }, reading(() => {}))
    .route("POST", "/6", { json: z.unknown() }, reading(() => {}));
  const answers = new Set();
  for (const { path } of server.routes) {
    const response = await ask(server, "POST", path, { body });
    answers.add(`${response.status} ${(await response.json()).detail ?? "read"}`);
  }
  assertEquals(answers.size, 1, [...answers].join("\n"));
  return [...answers][0];
}

Deno.test("every reader takes jsonValueLimit values, and no more", async () => {
  const options = { jsonValueLimit: 5 };
  for (const body of ["[0,0,0,0]", '{"a":[{},"x,y,z"],"b":null}']) {
    assertEquals(await readEveryWay(body, options), "200 read");
  }
  for (const body of ["[0,0,0,0,0]", "[[[[[0]]]]]", '{"a":1,"a":1,"a":1,"a":1,"a":1}']) {
    assertEquals(
      await readEveryWay(body, options),
      "413 the JSON has over 5 values, the most that jsonValueLimit allows",
    );
  }
  assertStringIncludes(
    await readEveryWay(listOf("{}", 1_000_000)),
    "413 the JSON has over 1000000",
  );
});

Deno.test("every reader refuses deep nesting and endless digits, wherever they start", async () => {
  const deep = "[".repeat(3_000_000);
  for (const start of [" ".repeat(4096), `["${"a".repeat(5000)}",`, `[${"0,".repeat(5000)}`]) {
    assertStringIncludes(await readEveryWay(start + deep), "at most 512 levels");
  }
  assertStringIncludes(await readEveryWay("9".repeat(1_000_000)), "fits a 64-bit float");
});

const root = Deno.env.get("CONFORMANCE_DIR");

testUnless(!root && "needs CONFORMANCE_DIR", "real documents are within the limit", async () => {
  for (const { name } of Deno.readDirSync(`${root}/documents`)) {
    assertEquals(
      await readEveryWay(Deno.readTextFileSync(`${root}/documents/${name}`)),
      "200 read",
    );
  }
});

Deno.test("metered data reaches the handler whole and plain", async () => {
  const data = { rows: Array.from({ length: 3 * METER_SPACING }, (_, id) => ({ id })) };
  for (const json of [z.unknown(), z.object({ rows: z.array(z.any()) }), v.any()]) {
    let seen;
    const server = testServer()
      .route("POST", "/", { json }, (_ctx, req) => (seen = req.valid.json, Response.noContent()));
    await ask(server, "POST", "/", { body: JSON.stringify(data) });
    assertEquals(JSON.stringify(seen), JSON.stringify(data));
    const members = [seen, seen.rows].flatMap((x) =>
      Object.values(Object.getOwnPropertyDescriptors(x))
    );
    assert(members.every(({ writable }) => writable));
  }
});

Deno.test("fields that a schema ignores cannot hide a list from the meter", () => {
  const padded = (_, i) => i % 100 === 99 ? { junk: Array(METER_SPACING).fill(0) } : {};
  const rows = Array.from({ length: 1000 }, padded);
  using meter = new Meter(rows, -1);
  let read = 0;
  for (const _row of rows) read++;
  assertEquals([meter.exceeded, read], [true, 100]);
});

Deno.test("a schema's faults and output cannot exhaust a heap of 512 MB", async () => {
  const flags = ["-A", "--v8-flags=--max-old-space-size=512", ...importMapFlags()];
  await using server = await startProgram(Deno.execPath(), [
    "run",
    ...flags,
    "tests/body/costly_server.ts",
  ]);
  const post = async (path, body) => {
    const response = await fetch(new URL(path, server.url), { method: "POST", body });
    return { status: response.status, ...await response.json() };
  };
  for (const path of ["/zod", "/valibot"]) {
    const { status, issues } = await post(path, listOf("{}", 999_999));
    assertEquals([status, issues.length, issues[0].path], [422, 100, [0, "f0"]]);
  }
  // V8 gives an object with the key "1000" room for 1,500 members.
  const { status, detail } = await post("/records", listOf('{"1000":0}', 200_000));
  assertEquals(status, 413);
  assertStringIncludes(detail, "over 128 MB of memory, the most that jsonValueLimit allows");
});
