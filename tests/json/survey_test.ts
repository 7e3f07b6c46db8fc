import { assert, assertEquals, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { decodeJson, JsonSyntaxError } from "../../src/json/mod.ts";
import { parsePlain } from "../../src/json/parse_plain.ts";
import { skim, survey } from "../../src/json/survey.ts";
import { checkProperty } from "../support/property.ts";

function countValues(data) {
  const members = typeof data === "object" && data !== null ? Object.values(data) : [];
  return members.reduce((sum, member) => sum + countValues(member), 1);
}

Deno.test("a survey counts the values, however the text is spaced", () => {
  checkProperty(fc.property(fc.jsonValue(), fc.constantFrom("", "\t", "\r\n "), (data, indent) => {
    const text = JSON.stringify(data, null, indent);
    assertEquals(survey(text).values, countValues(data));
  }));
  assertEquals(survey(String.raw`[ ["a,\"[", "\\"], { }, [ ] ]`).values, 6);
});

Deno.test("a survey stops at the first excess, wherever it is", () => {
  assertEquals(survey("[0,0,0,0,0,0]", 3).values, 4);
  const deep = survey(`["${"a".repeat(5000)}",${" ".repeat(5000)}${"[".repeat(5000)}`, 1000);
  assert(deep.tooDeep);
  assertEquals(deep.values, 514);
});

Deno.test("a long integer makes no malformed text pass", () => {
  const long = "12345678901234567890";
  for (
    const text of [`{${long}:1}`, `0${long}`, `[1${long}-${long}]`, `[1e999,"${long}"]`, `"${long}`]
  ) {
    assertThrows(() => parsePlain(text), JsonSyntaxError);
  }
  const deep = "[".repeat(512) + long + "]".repeat(512);
  assertEquals(parsePlain(deep).flat(Infinity), [BigInt(long)]);
});

Deno.test("text beyond ASCII moves no later string, integer or error", () => {
  const before = fc.string({ unit: fc.constantFrom(...'a é日😀"\\\n', "\ud800"), maxLength: 12 });
  checkProperty(fc.property(before, fc.constantFrom("", "\uFEFF"), (word, mark) => {
    const literal = JSON.stringify(word).replaceAll("\\ud800", "\ud800");
    const text = `${mark}{${literal}:[${literal},"z",9007199254740993,1e2]}`;
    assertEquals(parsePlain(text), { [word]: [word, "z", 9007199254740993n, 100] });
    const [[key, list]] = decodeJson(text).value;
    assertEquals([key, ...list.value.map(({ value }) => value)], [
      word,
      word,
      "z",
      9007199254740993n,
      100,
    ]);
    const { column } = assertThrows(() => decodeJson(`${mark}[${literal},?]`), JsonSyntaxError);
    assertEquals(column, [...literal].length + 3);
  }));
});

Deno.test("a text is read to its own end, whatever was read before it", () => {
  for (const size of [10, 20_000]) {
    const long = `"${"a".repeat(size)}"`;
    for (const cut of [long.slice(0, -1), `${long.slice(0, -2)}\\`, `${long}\0`]) {
      decodeJson(`${long}   `);
      assertThrows(() => decodeJson(cut), JsonSyntaxError);
      assertThrows(() => parsePlain(cut), JsonSyntaxError);
    }
  }
});

Deno.test("a text is only skimmed where a survey would find nothing", () => {
  assertEquals(skim('{"text":"buy milk","count":12345678901234}').tooDeep, false);
  for (const text of ["9007199254740993", "[1e999]", "-1.5E+400", "[".repeat(513)]) {
    assertEquals(skim(text), null, text);
  }
  assertEquals(skim("[0,0,0]", 3), null);
});
