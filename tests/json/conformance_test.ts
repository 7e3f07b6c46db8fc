import { assert, assertEquals, assertInstanceOf, assertThrows } from "@std/assert";
import { decodeJson, encodeJson, JsonSyntaxError } from "../../src/json/mod.ts";
import { parsePlain } from "../../src/json/parse_plain.ts";
import { stringify } from "../../src/json/stringify.ts";
import { testUnless, testWithCases } from "../support/needs.ts";

const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });

function inputs(cases, expect, count) {
  const chosen = cases.filter((entry) => entry.expect === expect);
  assertEquals(chosen.length, count);
  return chosen.map(({ name, base64 }) => [name, Uint8Array.fromBase64(base64)]);
}

testWithCases("json-parsing.jsonl", "valid JSONTestSuite cases keep their value", (cases) => {
  for (const [name, bytes] of inputs(cases, "accept", 95)) {
    const text = utf8.decode(bytes);
    assertEquals(JSON.parse(encodeJson(decodeJson(bytes))), JSON.parse(text), name);
    assertEquals(parsePlain(text), JSON.parse(text), name);
  }
});

testWithCases("json-parsing.jsonl", "invalid JSONTestSuite cases are refused", (cases) => {
  for (const [, bytes] of inputs(cases, "reject", 188)) {
    assertThrows(() => decodeJson(bytes), JsonSyntaxError, "expected");
    assertThrows(() => parsePlain(utf8.decode(bytes)), JsonSyntaxError, "expected");
  }
});

testWithCases(
  "json-parsing.jsonl",
  "open JSONTestSuite cases round-trip or are refused",
  (cases) => {
    for (const [name, bytes] of inputs(cases, "either", 35)) {
      let value;
      try {
        value = decodeJson(bytes);
      } catch (error) {
        assertInstanceOf(error, JsonSyntaxError, name);
        continue;
      }
      assertEquals(decodeJson(encodeJson(value)), value, name);
    }
  },
);

const folder = Deno.env.get("CONFORMANCE_DIR");

testUnless(!folder && "needs CONFORMANCE_DIR", "large documents agree with native JSON", () => {
  for (const name of ["canada.json", "citm_catalog.json"]) {
    const bytes = Deno.readFileSync(`${folder}/documents/${name}`);
    const expected = JSON.stringify(JSON.parse(utf8.decode(bytes)));
    assert(JSON.stringify(JSON.parse(encodeJson(decodeJson(bytes)))) === expected, name);
    assert(stringify(parsePlain(utf8.decode(bytes))) === expected, name);
  }
});
