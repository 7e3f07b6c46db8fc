import { assertEquals, assertThrows } from "@std/assert";
import { Uri, UriSyntaxError } from "../../src/uri/mod.ts";

const resolve = (base, ref) => Uri.parse(base).resolve(ref).toString();

Deno.test("resolving takes from the base only what the reference lacks, and rewrites nothing", () => {
  assertEquals(resolve("HTTP://u@H:80/%7e/b?q", "c"), "HTTP://u@H:80/%7e/c");
  assertEquals(resolve("http://u@h:1/a?q", "//g/x/../y"), "http://g/y");
  assertEquals(resolve("http://h/a?q", "?"), "http://h/a?");
  assertEquals(resolve("http://h/a?q", "#"), "http://h/a?q#");
  assertEquals(resolve("http://h", "a"), "http://h/a");
  assertEquals(resolve("http://h", ""), "http://h");
  assertEquals(resolve("http://h/a//b", "../c"), "http://h/a/c");
});

Deno.test("percent-encoded dots count as dot segments", () => {
  assertEquals(resolve("http://h/a/b/c", "%2e%2E/%2E/.%2e/d"), "http://h/d");
  assertEquals(resolve("http://h/a/", "%2e%2e%2e/%252e/..%2f"), "http://h/a/%2e%2e%2e/%252e/..%2f");
});

Deno.test("a resolved path cannot become an authority", () => {
  assertEquals(resolve("a:/b", "..//h"), "a:/.//h");
  assertEquals(resolve("http://h/", "a:/..//g"), "a:/.//g");
  assertEquals(resolve("http://h/b", "..//g"), "http://h//g");
});

Deno.test("a base ending in two dots counts as a directory", () => {
  assertEquals(resolve("http://h/a/b/..", "c"), "http://h/a/c");
  assertEquals(resolve("http://h/a/b/%2e.", "c"), "http://h/a/c");
  assertEquals(resolve("http://h/a/b..", "c"), "http://h/a/c");
});

Deno.test("a reference without a path still removes the base's dot segments", () => {
  assertEquals(resolve("http://h/a/../b?q", ""), "http://h/b?q");
  assertEquals(resolve("http://h/a/./b", "?r"), "http://h/a/b?r");
});

Deno.test("a rootless path keeps its dots", () => {
  assertEquals(resolve("http://h/", "urn:a/../b"), "urn:a/../b");
});

Deno.test("a base with a fragment is refused", () => {
  for (const ref of ["a", "", "#g", "http://g/"]) {
    assertThrows(() => resolve("http://h/#", ref), TypeError, "fragment: null");
  }
});

Deno.test("a rootless base takes only a URI, nothing or a fragment", () => {
  for (const base of ["mailto:a@b", "a:"]) {
    for (const ref of ["c", "/c", "//h", "?q"]) {
      assertThrows(() => resolve(base, ref), TypeError, "must have a scheme");
    }
    assertEquals(["", "#f", "b:c"].map((ref) => resolve(base, ref)), [base, `${base}#f`, "b:c"]);
  }
});

Deno.test("an invalid reference is refused", () => {
  assertThrows(() => resolve("http://h/", "a b"), UriSyntaxError, "index 1");
  assertThrows(() => resolve("http://h/", null), TypeError);
});

Deno.test("a megabyte of dot segments resolves and normalises", () => {
  const path = "a/".repeat(200_000) + "../".repeat(199_999) + "b";
  assertEquals(resolve("http://h/", path), "http://h/a/b");
  assertEquals(Uri.parse(`http://h/${path}`).normalize().toString(), "http://h/a/b");
});
