import strict from "node:assert/strict";
import * as adapter from "./assert.ts";

const fail = () => {
  throw new RangeError("too far");
};

Deno.test("every offline assertion fails on a wrong value", async () => {
  for (
    const wrong of [
      () => adapter.assert(0),
      () => adapter.assertEquals({ a: [1] }, { a: ["1"] }),
      () => adapter.assertEquals(new Uint8Array([1]), new Uint8Array([2]), "bytes"),
      () => adapter.assertStrictEquals({}, {}),
      () => adapter.assertMatch("abc", /d/),
      () => adapter.assertStringIncludes("abc", "d"),
      () => adapter.assertInstanceOf({}, Error),
      () => adapter.assertThrows(() => {}),
      () => adapter.assertThrows(fail, TypeError),
      () => adapter.assertThrows(fail, RangeError, "too near"),
    ]
  ) strict.throws(wrong, strict.AssertionError);
  await strict.rejects(adapter.assertRejects(() => Promise.resolve()));
  await strict.rejects(adapter.assertRejects(fail));
  await strict.rejects(adapter.assertRejects(() => Promise.reject(new Error("a")), Error, "b"));
});
