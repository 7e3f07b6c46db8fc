import { assertEquals, assertThrows } from "@std/assert";
import { decodeJson, JsonSyntaxError, JsonValue } from "../../src/json/mod.ts";

const bytesOf = (text) => new TextEncoder().encode(text);
const failure = (input) => assertThrows(() => decodeJson(input), JsonSyntaxError);

Deno.test("a number's kind follows its literal and its range", () => {
  for (
    const [text, kind, value] of [
      ["0", "uint", 0n],
      ["-1", "int", -1n],
      ["2147483648", "uint", 2147483648n],
      ["-999999999999999", "int", -999999999999999n],
      ["9007199254740993", "uint", 9007199254740993n],
      ["18446744073709551615", "uint", 2n ** 64n - 1n],
      ["18446744073709551616", "float", 2 ** 64],
      ["-9223372036854775808", "int", -(2n ** 63n)],
      ["-9223372036854775809", "float", -(2 ** 63)],
      ["-0", "float", -0],
      ["-0.0", "float", -0],
      ["1.0", "float", 1],
      ["1E2", "float", 100],
      ["1e-999", "float", 0],
      ["9007199254740993.0", "float", 9007199254740992],
      ["9007199254740995.0", "float", 9007199254740996],
      ["9007199254740993.01", "float", 9007199254740994],
    ]
  ) assertEquals({ ...decodeJson(text) }, { kind, value }, text);
});

Deno.test("an object keeps its order and its repeated keys", () => {
  const keys = decodeJson('{"b":1,"2":2,"1":3,"b":4,"__proto__":5}').value.map(([key]) => key);
  assertEquals(keys, ["b", "2", "1", "b", "__proto__"]);
});

Deno.test("a key is never mistaken for a similar one seen before", () => {
  const keys = ["abcdef", "abcdefg", "abcde", "aXcYef", "abcde\\n", "abcde\n", 'abcde"', "abcde\\"];
  for (const first of keys) {
    for (const second of keys) {
      const json = decodeJson(`{${JSON.stringify(first)}:1,${JSON.stringify(second)}:2}`);
      assertEquals(json.value.map(([key]) => key), [first, second]);
    }
  }
  decodeJson('{"abcde\\n":1}');
  failure('{"abcde\n":1}');
});

Deno.test("an error says what was expected and what was found", () => {
  for (
    const [text, column, reason] of [
      ["", 1, "a value, found the end of the input"],
      ["[1,]", 4, 'a value, found "]"'],
      ["[1 2]", 4, '"," or "]", found "2"'],
      ['{"a":1 "b":2}', 8, `"," or "}", found '"'`],
      ["{name:1}", 2, 'a key in double quotes, found "name"'],
      ['{"a" 1}', 6, '":", found "1"'],
      ["True", 1, 'a value, found "True"'],
      ["\u00a01", 1, "a value, found U+00A0"],
      ["1 1", 3, 'the end of the input, found "1"'],
      ["-", 2, "a digit, found the end of the input"],
      ["1.e3", 3, 'a digit, found "e3"'],
      ["1e+", 4, "a digit, found the end of the input"],
      ["007", 1, 'a number without a leading zero, found "007"'],
      ["[-1e999]", 2, "a number that fits a 64-bit float, found -1e999"],
      ['"abc', 5, "a closing quote, found the end of the input"],
      ['"a\tb"', 3, "a closing quote, or an escape for the control character, found U+0009"],
      ['"C:\\Users"', 5, 'one of " \\ / b f n r t u after the backslash, found "Users"'],
      ['"\\u12"', 6, `four hex digits after \\u, found '"'`],
    ]
  ) {
    assertEquals(
      failure(text).message,
      `Cannot decode JSON at line 1, column ${column}: expected ${reason}`,
    );
  }
});

Deno.test("a position counts any line ending once, and code points", () => {
  for (const end of ["\n", "\r\n", "\r"]) {
    const text = `[${end}1,${end}"é😀", ?]`;
    for (const input of [text, bytesOf(text)]) {
      const { line, column } = failure(input);
      assertEquals([line, column], [3, 7]);
    }
  }
});

Deno.test("one leading byte order mark is skipped", () => {
  for (const convert of [String, bytesOf]) {
    assertEquals(decodeJson(convert('\uFEFF"\uFEFF"')), JsonValue.string("\uFEFF"));
    assertEquals(failure(convert("\uFEFF\uFEFF1")).column, 1);
  }
});

Deno.test("bytes that are not UTF-8 are refused at the first bad one", () => {
  assertEquals(
    failure(Uint8Array.of(...bytesOf('[\n"\uFFFD😀caf'), 0xe9, 0x22, 0x5d)).message,
    "Cannot decode JSON at line 2, column 7: expected valid UTF-8, found the byte 0xE9",
  );
  assertThrows(() => decodeJson(Uint8Array.of(0xff, 0xfe, 0x31, 0)), JsonSyntaxError, "UTF-16");
});

Deno.test("nesting stops at 512", () => {
  for (const [open, close] of [["[", "]"], ['{"a":', "}"]]) {
    const nested = (depth) => open.repeat(depth) + "1" + close.repeat(depth);
    assertEquals(decodeJson(nested(512)).value.length, 1);
    assertThrows(() => decodeJson(nested(513)), JsonSyntaxError, "at most 512 levels");
    assertEquals(failure(open.repeat(1e6)).column, open.length * 512 + 1);
  }
});

Deno.test("a megabyte of digits, escapes or keys is decoded or refused in few words", () => {
  assertEquals(decodeJson(`0.${"3".repeat(1e6)}`).value, 1 / 3);
  assertEquals(failure("9".repeat(1e6)).message.length < 200, true);
  assertEquals(decodeJson(`"${"\\n".repeat(5e5)}"`).value.length, 5e5);
  assertEquals(decodeJson(`{${'"a":1,'.repeat(2e5)}"a":2}`).integer("a"), 2);
});

Deno.test("input that is neither text nor bytes is a TypeError", () => {
  assertThrows(() => decodeJson(null), TypeError, "from null: pass a string or a Uint8Array");
});
