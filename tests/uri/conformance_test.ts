import { assertEquals, assertThrows } from "@std/assert";
import { Uri, UriRef, UriSyntaxError } from "../../src/uri/mod.ts";
import { testWithCases } from "../support/needs.ts";

function only(cases, op, count) {
  const selected = cases.filter((entry) => entry.op === op);
  assertEquals(selected.length, count);
  return selected;
}

testWithCases("uri.jsonl", "parsing agrees with the conformance cases", (cases) => {
  for (const { rule, input, valid, components, host_kind } of only(cases, "parse", 171)) {
    const type = { "URI": Uri, "URI-reference": UriRef }[rule];
    for (const form of [input, new TextEncoder().encode(input)]) {
      assertEquals(type.tryParse(form)?.toString() ?? null, valid ? input : null, input);
      if (!valid) {
        assertThrows(() => type.parse(form), UriSyntaxError);
        continue;
      }
      const ref = type.parse(form);
      for (const name in components) assertEquals(ref[name], components[name], `${input} ${name}`);
      if (host_kind !== undefined) assertEquals(ref.hostKind, host_kind, input);
    }
  }
});

testWithCases("uri.jsonl", "resolving agrees with the conformance cases", (cases) => {
  for (const { base, ref, target } of only(cases, "resolve", 53)) {
    assertEquals(Uri.parse(base).resolve(ref).toString(), target, `${base} + ${ref}`);
    assertEquals(Uri.parse(base).resolve(UriRef.parse(ref)).toString(), target);
  }
});

testWithCases("uri.jsonl", "normalising differs only in dropping a default port", (cases) => {
  const differences = only(cases, "normalize", 26)
    .map(({ input, output }) => ({ output, ours: UriRef.parse(input).normalize().toString() }))
    .filter(({ output, ours }) => output !== ours);
  // RFC 3986 section 6.2.3.
  assertEquals(differences, [{ output: "http://example.com:80/", ours: "http://example.com/" }]);
});
