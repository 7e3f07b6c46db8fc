import { assertEquals, assertThrows } from "@std/assert";
import { decodeJson, JsonValue } from "../../src/json/mod.ts";
import { stringify } from "../../src/json/stringify.ts";

class Money {
  cents = 5;
  intoJson() {
    return JsonValue.float(this.cents);
  }
  toJSON() {
    return "not this";
  }
}

Deno.test("JsonValue, IntoJson, toJSON and bigint nest in any mix", () => {
  const data = {
    value: decodeJson('{"b":1,"b":2}'),
    list: [new Money(), { intoJson: () => JsonValue.char("x") }, 9007199254740993n],
    custom: { toJSON: () => ({ inner: new Money(), id: -1n }) },
    direct: [{ toJSON: () => new Money() }, { toJSON: () => JsonValue.null() }],
  };
  assertEquals(
    stringify(data),
    '{"value":{"b":1,"b":2},"list":[5.0,"x",9007199254740993],' +
      '"custom":{"inner":5.0,"id":-1},"direct":[5.0,null]}',
  );
  assertEquals(stringify([new Money()]), "[5.0]");
  assertEquals(stringify([JsonValue.null()]), "[null]");
  assertEquals(stringify(Object.assign([], { intoJson: () => JsonValue.null() })), "null");
  assertEquals(stringify(Object(1n)), "1");
});

Deno.test("other data comes out as from JSON.stringify, beside a bigint or not", () => {
  const shared = { a: 1 };
  for (
    const data of [
      { kind: "uint", value: 1 },
      { a: undefined, b() {}, c: Symbol(), d: -0, 1: "\ud800\n" },
      [undefined, () => {}, Symbol()],
      new Array(2),
      [new Date(0), new Date(NaN), new URL("http://example.com/")],
      [Object(1), Object("a"), Object(false), JSON.rawJSON("1.50")],
      { key: { toJSON: (key) => key }, gone: { toJSON() {} }, list: [{ toJSON: (key) => key }] },
      { intoJson: 1, toJSON: 2, constructor: 3, then: 4 },
      JSON.parse('{"__proto__":1}'),
      Object.assign(Object.create(null), { a: Object.create(null) }),
      Object.create({ inherited: NaN }),
      [
        new class {}(),
        new class {
          a = 1;
        }(),
      ],
      [Uint8Array.of(1), new Uint8Array()],
      [shared, shared],
      JSON.parse("[".repeat(600) + "]".repeat(600)),
    ]
  ) {
    assertEquals(stringify(data), JSON.stringify(data));
    assertEquals(stringify([1n, data]), JSON.stringify([1, data]));
  }
});

Deno.test("NaN and infinities are refused with their place", () => {
  for (const bad of [NaN, Infinity, -Infinity]) {
    for (const value of [bad, Object(bad), { toJSON: () => bad }]) {
      assertThrows(
        () => stringify({ a: [0, { b: value }] }),
        RangeError,
        `${bad} at a[1].b as JSON`,
      );
    }
    assertThrows(() => stringify(bad), RangeError, `Cannot encode ${bad} as JSON`);
    assertThrows(() => stringify(Float64Array.of(bad)), RangeError, `Cannot encode ${bad} at`);
  }
});

Deno.test("a cycle is refused with its place, also through toJSON", () => {
  const team = { members: [] };
  team.members.push({ team });
  assertThrows(() => stringify(team), TypeError, "circular reference at members[0].team as");
  const fresh = { toJSON: () => ({ again: fresh }) };
  assertThrows(() => stringify(fresh), TypeError, "circular reference at again as");
});

Deno.test("what JSON.stringify would empty is refused with the fix", () => {
  for (
    const [value, name, fix] of [
      [new Map([[1, 2]]), "a Map", "Object.fromEntries"],
      [new Set(), "a Set", "[...set]"],
      [Promise.resolve(1), "a Promise", "await it"],
      [new Map().values(), "an Iterator", "Array.from"],
      [(function* () {})(), "a Generator", "Array.from"],
      [(async function* () {})(), "an AsyncGenerator", "Array.fromAsync"],
      [new Headers({ a: "b" }), "a Headers", "Object.fromEntries"],
      [new Error("lost"), "an Error", "its message"],
      [/a/, "a RegExp", "plain data"],
      [new ArrayBuffer(1), "an ArrayBuffer", "plain data"],
      [new WeakMap(), "a WeakMap", "plain data"],
      [new Response("a"), "a Response", "plain data"],
      [new Blob(["a"]), "a Blob", "plain data"],
    ]
  ) {
    assertThrows(() => stringify(value), TypeError, fix);
    assertThrows(() => stringify({ a: [value] }), TypeError, `Cannot encode ${name} at a[0] as`);
  }
});

Deno.test("no value at all is refused", () => {
  assertThrows(() => stringify(undefined), TypeError, "Cannot encode undefined as JSON");
  assertThrows(() => stringify(() => {}), TypeError, "Cannot encode a function as JSON");
  assertThrows(() => stringify({ toJSON() {} }), TypeError, "toJSON() returns nothing");
});

Deno.test("an intoJson that returns plain data is refused with its place", () => {
  assertThrows(() => stringify([{ intoJson: () => ({}) }]), TypeError, "intoJson() at [0] as JSON");
});
