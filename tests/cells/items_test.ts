import { assertEquals, assertRejects } from "@std/assert";
import * as fc from "fast-check";
import { compareText } from "../../src/stores/order.ts";
import { checkProperty } from "../support/property.ts";
import { pass, refusal, setUp } from "./support.ts";

const names = fc.constantFrom("a", "a1", "a2", "ab", "b", "\uffff", "😀");
const steps = fc.oneof(
  fc.record({ set: names, value: fc.integer() }),
  fc.record({ remove: names }),
  fc.record({ get: names }),
  fc.record({
    list: fc.record({
      prefix: fc.constantFrom("", "a", "😀"),
      after: fc.option(names),
      limit: fc.constantFrom(0, 1, 2, Infinity),
      reverse: fc.boolean(),
    }),
  }),
  { weight: 1, arbitrary: fc.constantFrom({ clear: true }, { get: "a" }, { get: "b" }) },
);

function listed(model, { prefix, after, limit, reverse }) {
  const order = (a, b) => reverse ? compareText(b, a) : compareText(a, b);
  return [...model].sort(([a], [b]) => order(a, b))
    .filter(([name]) => name.startsWith(prefix) && (after === null || order(name, after) > 0))
    .slice(0, limit);
}

Deno.test("reads see the turn's own writes, those on their way, and the stored ones", async () => {
  const turns = fc.array(fc.tuple(fc.array(steps, { maxLength: 6 }), fc.nat(3)), { maxLength: 8 });
  await checkProperty(
    fc.asyncProperty(turns, async (turns) => {
      await using rig = setUp();
      rig.store.delay = pass;
      const model = new Map(), answers = [];
      for (const [steps, passes] of turns) {
        answers.push(rig.cells.turn("a", async (cell) => {
          for (const { set, value, remove, get, list, clear } of steps) {
            if (set) cell.items.set(set, value), model.set(set, value);
            if (remove) cell.items.delete(remove), model.delete(remove);
            if (clear) cell.delete(), model.clear();
            if (get) assertEquals(await cell.items.get(get), model.get(get) ?? null);
            if (list) assertEquals(await cell.items.list(list), listed(model, list));
          }
        }));
        for (let i = 0; i < passes; i++) await pass();
      }
      await Promise.all(answers);
    }),
    200,
  );
});

Deno.test("an item is stored as it was when it was set, and read as a copy", async () => {
  await using rig = setUp();
  const read = await rig.cells.turn("a", async ({ items }) => {
    const line = { at: new Date(5), likes: 0 };
    items.set("line", line);
    line.likes++;
    (await items.get("line")).likes++;
    return items.get("line");
  });
  assertEquals(read, { at: new Date(5), likes: 0 });
});

Deno.test("bad names and options are refused, and a torn item fails only its reader", async () => {
  await using rig = setUp();
  const turn = (work) => rig.cells.turn("a", ({ items }) => work(items));
  const state = { text: '{"n":0}', version: 0 };
  await rig.disk.put("rooms", "a", { state, items: new Map([["torn", "{"]]) });
  await assertRejects(() => turn((items) => items.get("torn")), Error, 'Cannot read "torn"');
  await refusal(turn((items) => items.get("x".repeat(513))), 400);
  await refusal(turn((items) => items.list({ after: "\udc00" })), 400);
  await assertRejects(() => turn((items) => items.set(1, 1)), TypeError, "expected a string");
  await assertRejects(() => turn((items) => items.set("x")), TypeError, "use items.delete");
  await assertRejects(() => turn((items) => items.list({ limit: "5" })), TypeError, "limit");
  assertEquals(await rig.add("a"), 1);
});
