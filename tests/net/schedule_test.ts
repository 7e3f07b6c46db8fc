import { assertEquals } from "@std/assert";
import { joinBatch } from "../../src/net/schedule.ts";
import { endOfPass } from "../../src/runtime/delay.ts";

Deno.test("writes wait for the end of the pass, unless their batch has grown old", async () => {
  const sent = [], { now } = Date;
  const write = (name) => joinBatch({ encode() {}, send: () => sent.push(name) });
  let time = now();
  Date.now = () => time;
  try {
    write("a");
    write("b");
    assertEquals(sent, []);
    time += 2;
    write("c");
    assertEquals(sent, ["a", "b", "c"]);
    write("d");
    await endOfPass();
    assertEquals(sent, ["a", "b", "c", "d"]);
  } finally {
    Date.now = now;
  }
});
