import { assert, assertEquals, assertThrows } from "@std/assert";
import { deepStrictEqual } from "node:assert";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { decode } from "../../src/cells/decode.ts";
import { encode } from "../../src/cells/encode.ts";
import { checkProperty } from "../support/property.ts";

const text = (value, limit = 1e6) => encode(value, limit, "state");

const names = fc.oneof(fc.string(), fc.constantFrom("$", "$$", "$date", "$$map", "__proto__", "0"));
const { value: values } = fc.letrec((tie) => {
  const fields = fc.array(fc.tuple(names, tie("value")), { maxLength: 4 }).map(Object.fromEntries);
  const members = fc.array(fc.oneof(tie("value"), fc.constant(undefined)), { maxLength: 4 });
  return {
    value: fc.oneof(
      { depthSize: "small" },
      fc.oneof(fc.constant(null), fc.boolean(), fc.double(), fc.bigInt(), names),
      fc.oneof(fc.date({ noInvalidDate: true }), fc.uint8Array(), fc.string({ unit: "binary" })),
      fields,
      fields.map((object) => Object.setPrototypeOf(object, null)),
      members,
      members.map((list) => new Set(list)),
      fc.array(fc.tuple(tie("value"), tie("value")), { maxLength: 3 }).map((all) => new Map(all)),
    ),
  };
});

Deno.test("a value comes back as it went in, and gives the same text again", () => {
  checkProperty(fc.property(values, (value) => {
    deepStrictEqual(decode(text(value)), value);
    assertEquals(text(decode(text(value))), text(value));
  }));
});

Deno.test("the stored text of each kind of value is that of format 1", () => {
  const table = [
    [{ a: [1, "é\0\ud800", null], b: undefined }, '{"a":[1,"é\\u0000\\ud800",null]}'],
    [{ a: 12n, b: undefined }, '{"a":{"$bigint":"12"}}'],
    [new Date(0), '{"$date":"1970-01-01T00:00:00.000Z"}'],
    [new Date(NaN), '{"$date":null}'],
    [new Map([[1, new Set(["x"])]]), '{"$map":[[1,{"$set":["x"]}]]}'],
    [new Uint8Array([0, 1, 2, 255]).subarray(1), '{"$bytes":"AQL/"}'],
    [[NaN, -0, undefined], '[{"$number":"NaN"},{"$number":"-0"},{"$undefined":true}]'],
    [{ $ref: 1 }, '{"$$ref":1}'],
    [Object.groupBy([1], () => "odd"), '{"$bare":{"odd":[1]}}'],
  ];
  for (const [value, stored] of table) {
    assertEquals(text(value), stored);
    assertEquals(text(decode(stored)), stored);
  }
});

Deno.test("what would not come back is refused with its path", () => {
  const loop = { list: [] };
  loop.list.push(loop);
  let deep = [];
  for (let i = 0; i < 100_000; i++) deep = [deep];
  const table = [
    [{ users: [{ at: new URL("http://a/") }] }, "state.users[0].at: it is an instance of URL"],
    [{ "a b": { toJSON() {} } }, 'state["a b"].toJSON: it is a function'],
    [new Map([["k", Symbol()]]), 'state.get("k"): it is a symbol'],
    [{ user: Promise.resolve() }, "state.user: it is a promise, which needs an await"],
    [[new (class Stack extends Array {})()], "state[0]: it is an instance of Stack"],
    [Buffer.from("x"), "state: it is an instance of Buffer"],
    [loop, "state.list[0]: it contains itself"],
    [deep, "it is over 256 levels deep"],
  ];
  for (const [value, message] of table) assertThrows(() => text(value), TypeError, message);
});

Deno.test("the limit counts bytes, and stops a value that shared references make endless", () => {
  assert(text("é".repeat(4), 10) !== null);
  assertEquals(text("é".repeat(4), 9), null);
  let doubled = [];
  for (let i = 0; i < 100; i++) doubled = [doubled, doubled];
  assertEquals(text(doubled, 10_000), null);
});

Deno.test("a text that no release has written is refused", () => {
  const texts = ["{", '{"$later":1}', '{"$map":[1]}', '{"$date":"x"}', '{"$set":[],"a":1}'];
  for (const stored of texts) assertThrows(() => decode(stored), SyntaxError);
});
