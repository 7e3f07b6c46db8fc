import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { decodeJson, encodeJson, JsonSyntaxError, JsonValue } from "../../src/json/mod.ts";
import { parsePlain } from "../../src/json/parse_plain.ts";
import { stringify } from "../../src/json/stringify.ts";
import { checkProperty } from "../support/property.ts";

const unit = fc.oneof(
  fc.constantFrom(...'ab:"\\ \n'),
  fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code)),
);
const text = fc.string({ unit, maxLength: 20 });
const finite = fc.double({ noNaN: true, noDefaultInfinity: true });

const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.constant(JsonValue.null()),
    fc.boolean().map(JsonValue.bool),
    text.map(JsonValue.string),
    fc.nat().map(JsonValue.uint),
    fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }).map(JsonValue.uint),
    fc.bigInt({ min: -(2n ** 63n), max: -1n }).map(JsonValue.int),
    finite.map(JsonValue.float),
    fc.array(tie("value"), { maxLength: 5 }).map(JsonValue.list),
    fc.array(fc.tuple(text, tie("value")), { maxLength: 5 }).map(JsonValue.object),
  ),
}));

/** The data with each bigint rounded, as JSON.parse gives it. */
function rounded(data) {
  if (typeof data === "bigint") return Number(data);
  if (typeof data !== "object" || data === null) return data;
  if (Array.isArray(data)) return data.map(rounded);
  return Object.fromEntries(Object.entries(data).map(([key, item]) => [key, rounded(item)]));
}

Deno.test("a value survives encoding and decoding, as text and as bytes", () => {
  checkProperty(fc.property(value, (json) => {
    const encoded = encodeJson(json);
    assertEquals(decodeJson(encoded), json);
    assertEquals(decodeJson(new TextEncoder().encode(encoded)), json);
  }));
});

Deno.test("damaged text is judged and read as JSON.parse does, but for overflow", () => {
  const piece = fc.constantFrom("", ...'{}[],:"\\-+.0e1u \t\f\n');
  const damaged = fc.tuple(value, fc.nat(), fc.nat(2), piece).map(([json, place, cut, piece]) => {
    const whole = encodeJson(json);
    const at = place % whole.length;
    return whole.slice(0, at) + piece + whole.slice(at + cut);
  });
  checkProperty(
    fc.property(damaged, (input) => {
      let expected;
      try {
        expected = JSON.parse(input);
      } catch {
        assertThrows(() => decodeJson(input), JsonSyntaxError);
        assertThrows(() => parsePlain(input), JsonSyntaxError);
        return;
      }
      const literals = input.replace(/"(?:[^"\\]|\\.)*"/g, "").match(/\d[\d.e+-]*/g) ?? [];
      if (literals.some((literal) => Number(literal) === Infinity)) {
        assertThrows(() => decodeJson(input), JsonSyntaxError, "64-bit float");
        assertThrows(() => parsePlain(input), JsonSyntaxError, "64-bit float");
        return;
      }
      assertEquals(JSON.parse(encodeJson(decodeJson(input))), expected);
      assertEquals(rounded(parsePlain(input)), expected);
    }),
    3000,
  );
});

Deno.test("a decimal is rounded exactly as Number rounds it", () => {
  const anyDigits = fc.tuple(
    fc.bigInt({ min: 0n, max: 10n ** 20n }),
    fc.integer({ min: 1, max: 20 }),
  );
  // Halfway between two doubles, and one step of the last digit to either side.
  const nearTies = fc.tuple(
    fc.bigInt({ min: 2n ** 52n, max: 2n ** 53n - 1n }),
    fc.integer({ min: 1, max: 3 }),
    fc.constantFrom(-1n, 0n, 1n),
  ).map(([n, decimals, step]) => [(2n * n + 1n) * 5n ** BigInt(decimals) + step, decimals]);
  checkProperty(
    fc.property(fc.oneof(anyDigits, nearTies), ([integer, decimals]) => {
      const digits = String(integer).padStart(decimals + 1, "0");
      const literal = `${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`;
      assertStrictEquals(decodeJson(literal).value, Number(literal));
    }),
    10_000,
  );
});

Deno.test("plain data is written as JSON.stringify writes it, beside a bigint or not", () => {
  checkProperty(fc.property(fc.jsonValue({ stringUnit: unit }), (data) => {
    assertEquals(stringify(data), JSON.stringify(data));
    assertEquals(stringify([1n, data]), JSON.stringify([1, data]));
  }));
});

Deno.test("a 64-bit integer is echoed with the same digits", () => {
  checkProperty(fc.property(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 64n - 1n }), (id) => {
    assertEquals(stringify(parsePlain(`{"id":${id}}`)), `{"id":${id}}`);
  }));
});
