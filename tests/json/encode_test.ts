import { assertEquals, assertThrows } from "@std/assert";
import { decodeJson, encodeJson, JsonValue } from "../../src/json/mod.ts";

Deno.test("each kind has its text", () => {
  for (
    const [value, text] of [
      [JsonValue.null(), "null"],
      [JsonValue.bool(false), "false"],
      [JsonValue.char("😀"), '"😀"'],
      [JsonValue.string('"\\\n\0é\ud800'), '"\\"\\\\\\n\\u0000é\\ud800"'],
      [JsonValue.uint(0), "0"],
      [JsonValue.uint(999_999_999), "999999999"],
      [JsonValue.uint(2 ** 31 - 1), "2147483647"],
      [JsonValue.uint(2 ** 31), "2147483648"],
      [JsonValue.uint(2 ** 32 + 5), "4294967301"],
      [JsonValue.int(-(2 ** 32)), "-4294967296"],
      [JsonValue.uint(2n ** 64n - 1n), "18446744073709551615"],
      [JsonValue.int(-(2n ** 63n)), "-9223372036854775808"],
      [JsonValue.float(1), "1.0"],
      [JsonValue.float(-0), "-0.0"],
      [JsonValue.float(1e20), "100000000000000000000.0"],
      [JsonValue.float(-1e21), "-1e+21"],
      [JsonValue.float(5e-324), "5e-324"],
      [JsonValue.list([]), "[]"],
      [JsonValue.object([["a", JsonValue.null()], ["a", JsonValue.int(1)]]), '{"a":null,"a":1}'],
    ]
  ) assertEquals(encodeJson(value), text);
});

Deno.test("values come out whole wherever the buffer ends", () => {
  const tail = '"é😀",-0.0,1.5,123456,true,{"key":"text"}';
  for (let padding = 0; padding < 60; padding++) {
    const text = `[0.5,"${"x".repeat(padding)}",${"1,".repeat(8160)}${tail}]`;
    assertEquals(encodeJson(decodeJson(text)), text);
  }
});

Deno.test("long strings and long runs of the longest floats come out whole", () => {
  for (
    const data of [
      [0.5, "€".repeat(5459), 1.5, "€".repeat(5460), "\uFEFF😀".repeat(1e5), 2.5],
      new Array(5000).fill(-0.0000012345678901234567),
    ]
  ) assertEquals(encodeJson(decodeJson(JSON.stringify(data))), JSON.stringify(data));
});

Deno.test("a look-alike is refused, and leaves nothing behind for the next call", () => {
  const list = JsonValue.list(new Array(600).fill(JsonValue.float(0.5)));
  list.value.push({ kind: "null", value: null });
  assertThrows(() => encodeJson(list), TypeError, "JsonValue constructor");
  assertEquals(encodeJson(JsonValue.float(2.5)), "2.5");
});

Deno.test("a value that is too deep to decode, or contains itself, is refused", () => {
  const text = "[".repeat(512) + "]".repeat(512);
  assertEquals(encodeJson(decodeJson(text)), text);
  assertThrows(() => encodeJson(JsonValue.list([decodeJson(text)])), RangeError, "512");
  const cycle = JsonValue.list([]);
  cycle.value.push(cycle);
  assertThrows(() => encodeJson(cycle), RangeError, "contains itself");
});
