import { assertEquals, assertThrows } from "@std/assert";
import { decodeJson, JsonValue } from "../../src/json/mod.ts";

Deno.test("constructors refuse what their kind cannot hold", () => {
  for (
    const [kind, input, type, words] of [
      ["bool", 1, TypeError, "from 1: pass a boolean"],
      ["string", undefined, TypeError, "from undefined: pass a string"],
      ["char", 65, TypeError, "pass a string"],
      ["char", "", RangeError, "one code point"],
      ["char", "ab", RangeError, 'from "ab": pass one code point'],
      ["uint", -1n, RangeError, "from 0 to 18446744073709551615"],
      ["uint", 2n ** 64n, RangeError, "from 18446744073709551616n"],
      ["uint", 2 ** 53, RangeError, "a bigint or a safe integer"],
      ["uint", "1", TypeError, "a bigint or a safe integer"],
      ["int", 1.5, RangeError, "a bigint or a safe integer"],
      ["int", 2n ** 63n, RangeError, "to 9223372036854775807"],
      ["int", -(2n ** 63n) - 1n, RangeError, "from -9223372036854775808"],
      ["float", NaN, RangeError, "finite"],
      ["float", -Infinity, RangeError, "finite"],
      ["float", 1n, TypeError, "pass a number"],
      ["list", "ab", TypeError, "an array or an iterable"],
      ["list", [JsonValue.null(), 1], TypeError, "item 1 is 1"],
      ["list", [{ kind: "null", value: null }], TypeError, "item 0 is an object"],
      ["list", [{ intoJson: () => 1 }], TypeError, "intoJson() of item 0 returned 1"],
      ["object", null, TypeError, "a record or [key, value] pairs"],
      ["object", Promise.resolve({}), TypeError, "a record or [key, value] pairs"],
      ["object", { a: "x" }, TypeError, 'field "a" is "x"'],
      ["object", [[1, JsonValue.null()]], TypeError, "entry 0"],
    ]
  ) assertThrows(() => JsonValue[kind](input), type, words);
});

Deno.test("lists and objects take iterables, records and IntoJson members", () => {
  const one = { intoJson: () => JsonValue.uint(1) };
  assertEquals(JsonValue.list(new Set([one, JsonValue.null()])), decodeJson("[1,null]"));
  for (const fields of [{ a: one }, [["a", one]], new Map([["a", one]])]) {
    assertEquals(JsonValue.object(fields), decodeJson('{"a":1}'));
  }
});

Deno.test("a value does not change with the array that it was made from", () => {
  const pairs = [["a", JsonValue.uint(1n)]];
  const object = JsonValue.object(pairs);
  pairs[0][0] = "b";
  pairs.push(null);
  assertEquals(object, decodeJson('{"a":1}'));
});
