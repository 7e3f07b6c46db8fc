import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { decodeJson, JsonSyntaxError } from "../../src/json/mod.ts";
import { parsePlain } from "../../src/json/parse_plain.ts";

Deno.test("a 64-bit integer literal past the safe range is a bigint", () => {
  for (
    const [text, expected] of [
      ["9007199254740991", 9007199254740991],
      ["9007199254740992", 9007199254740992n],
      ["-9007199254740993", -9007199254740993n],
      ["18446744073709551615", 2n ** 64n - 1n],
      ["18446744073709551616", 2 ** 64],
      ["9007199254740993.0", 9007199254740992],
      ["1e18", 1e18],
      ["-0", -0],
      ['"9007199254740993"', "9007199254740993"],
    ]
  ) {
    assertEquals(parsePlain(text), expected);
    assertEquals(parsePlain(`[${text}]`), [expected]);
    assertEquals(parsePlain(`[[0.5,${text}],[1,null,${text}]]`), [[0.5, expected], [
      1,
      null,
      expected,
    ]]);
    assertEquals(parsePlain(`{"a":{"b":${text}}}`), { a: { b: expected } });
  }
});

Deno.test("__proto__ is an ordinary key, and the last of repeated keys wins", () => {
  for (const rest of ["", ',"id":9007199254740993', ',"a":1,"a":2']) {
    const data = parsePlain(`{"__proto__":{"admin":true}${rest}}`);
    assertStrictEquals(Object.getPrototypeOf(data), Object.prototype);
    assertEquals(Object.entries(data)[0], ["__proto__", { admin: true }]);
  }
  assertEquals(Object.entries(parsePlain('{"a":1,"b":2,"a":3}')), [["a", 3], ["b", 2]]);
});

Deno.test("errors are those of decodeJson, also in a value that a repeated key replaces", () => {
  const tooDeep = "[".repeat(513) + "]".repeat(513);
  for (const bad of ["", "[1,]", "1e999", "-1e999", "9".repeat(400), tooDeep]) {
    for (
      const text of [bad, `{"a":${bad}}`, `{"a" :${bad},"a":1}`, `{"\\\\":${bad},"\\\\":"\\":"}`]
    ) {
      const expected = assertThrows(() => decodeJson(text), JsonSyntaxError);
      assertEquals(assertThrows(() => parsePlain(text), JsonSyntaxError).message, expected.message);
    }
  }
});

Deno.test("512 levels, a byte order mark and colons in strings are fine", () => {
  const deep = "[".repeat(512) + "]".repeat(512);
  assertEquals(JSON.stringify(parsePlain(deep)), deep);
  assertEquals(parsePlain('\uFEFF{"a":"::1"}'), { a: "::1" });
  assertEquals(parsePlain('":"'), ":");
});

Deno.test("a long text that opens too deep is refused without the native parser", () => {
  const { parse } = JSON;
  let calls = 0;
  JSON.parse = (text) => (calls++, parse(text));
  try {
    for (const level of ["[", '{"a":', '["]",']) {
      assertThrows(() => parsePlain(level.repeat(300_000)), SyntaxError, "512");
    }
    assertEquals(calls, 0);
    const brackets = "[".repeat(300_000);
    assertEquals([parsePlain(`["${brackets}"]`), calls], [[brackets], 1]);
    // Our decoder hands each string with an escape to the native parser, and nothing else.
    const parsed = new Set();
    JSON.parse = (text) => (parsed.add(text), parse(text));
    assertThrows(() => parsePlain('["\\"]",'.repeat(300_000)), SyntaxError, "512");
    assertEquals([...parsed], ['"\\"]"']);
  } finally {
    JSON.parse = parse;
  }
});
