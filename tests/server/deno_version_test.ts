import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { sqliteStore } from "../../src/cells/mod.ts";
import { sqliteTransactions } from "../../src/sql/mod.ts";
import { captureLog, testServer } from "../support/serve.ts";

function pretendDeno(deno) {
  const real = Object.getOwnPropertyDescriptor(Deno, "version");
  Object.defineProperty(Deno, "version", { value: { ...Deno.version, deno } });
  return { [Symbol.dispose]: () => Object.defineProperty(Deno, "version", real) };
}

Deno.test("what an old Deno cannot do fails at once, and names the version needed", () => {
  using _deno = pretendDeno("2.5.7");
  using db = new DatabaseSync(":memory:");
  const tls = { cert: "-----BEGIN CERTIFICATE-----", key: "-----BEGIN PRIVATE KEY-----" };
  const attempts = [
    () => testServer({}, { tls }).listen(),
    () => sqliteTransactions(db),
    () => sqliteStore("/no such folder/cells.db"),
  ];
  for (const attempt of attempts) {
    assertThrows(attempt, Error, "needs Deno 2.9.5 or later, and this is 2.5.7");
  }
});

Deno.test("plain HTTP runs on an old Deno, with one line of warning", async () => {
  const lines = { "2.5.7": 1, "2.9.4": 1, "2.9.5": 0, "2.10.0+1a2b3c4": 0, "3.0.0-rc.1": 0 };
  for (const [version, count] of Object.entries(lines)) {
    using _deno = pretendDeno(version);
    using log = captureLog();
    await using _listener = testServer().listen();
    assertEquals(log.lines.length, count, version);
    if (count > 0) assertStringIncludes(log.text, "needs Deno 2.9.5");
  }
});
