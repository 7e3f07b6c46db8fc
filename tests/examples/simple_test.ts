import { assertEquals } from "@std/assert";
import { testUnless } from "../support/needs.ts";
import { startExample } from "../support/program.ts";
import { answerOf } from "../support/serve.ts";

Deno.test("simple: greets on 127.0.0.1 when HOST is empty, and exits cleanly on SIGTERM", async () => {
  await using example = await startExample("simple", { env: { HOST: "" } });
  assertEquals(example.addr.hostname, "127.0.0.1");
  assertEquals(await answerOf(fetch(example.url)), [200, "Hello, world!\n"]);
  example.child.kill("SIGTERM");
  assertEquals((await example.exited).code, 0);
});

function lacksIpv6() {
  try {
    Deno.listen({ hostname: "::1", port: 0 }).close();
    return false;
  } catch {
    return "needs an IPv6 loopback address";
  }
}

testUnless(lacksIpv6(), "simple: HOST may be IPv6, with or without brackets", async () => {
  for (const HOST of ["::1", "[::1]"]) {
    await using example = await startExample("simple", { env: { HOST } });
    assertEquals(example.addr.hostname, "[::1]");
    assertEquals(await answerOf(fetch(example.url)), [200, "Hello, world!\n"]);
  }
});
