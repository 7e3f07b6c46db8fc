import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { parseRequest } from "../../mod.ts";
import { checkProperty } from "../support/property.ts";
import { bytesOf } from "./outcome.ts";

const get = (target) => parseRequest(bytesOf(`GET ${target} HTTP/1.1\r\nHost: test\r\n\r\n`));

Deno.test("a path has one spelling", () => {
  const cases = [
    ["/a+b//c/", "/a+b//c/"],
    ["/%61dmin?x=/../", "/admin"],
    ["/x/../admin", "/admin"],
    ["/x/%2e%2E/./admin/.", "/admin/"],
    ["/../..", "/"],
    ["/.a/..b/...", "/.a/..b/..."],
    ["/a%2fb/..%2F%3f%23", "/a%2Fb/..%2F%3F%23"],
    ["/%252e%252e/%%32%65", "/%252e%252e/%252e"],
    ["/caf%c3%a9/caf\xc3\xa9/%F0%9F%A6%A0%20", "/café/café/🦠 "],
    ["/50%/%zz", "/50%25/%25zz"],
    ["/%e9/\xe9/%c0%ae/%ed%a0%80", "/%E9/%E9/%C0%AE/%ED%A0%80"],
    ["/%00%0a%7f%c2%85\xc2\x85", "/%00%0A%7F%C2%85%C2%85"],
    ["/a#/../b?c", "/a"],
    ["HTTP://example.com:80/x/../home?a", "/home"],
    ["http://example.com?a/b", "/"],
    ["*", "*"],
  ];
  for (const [target, path] of cases) assertEquals(get(target).path, path, target);
});

Deno.test("a query runs from the first question mark to any fragment", () => {
  assertEquals([...get("/??a=1&b=?#c=3").query], [["?a", "1"], ["b", "?"]]);
  assertEquals([...get("http://example.com?a=caf\xc3\xa9").query], [["a", "café"]]);
  assertEquals([...get("/a#?b=1").query], []);
});

Deno.test("an absolute target's host wins over Host", () => {
  assertEquals(String(get("http://example.com/a?b").uri), "http://example.com/a?b");
  assertEquals(String(get("//example.com/a").uri), "http://test//example.com/a");
});

Deno.test("a query reads as URLSearchParams reads it", () => {
  const queries = fc.string({ unit: fc.constantFrom(..."ab==&&?;+%2") });
  checkProperty(
    fc.property(queries, (query) => {
      const request = parseRequest(bytesOf(`GET /?${query} HTTP/1.1\r\n\r\n`));
      assertEquals([...request.query], [...new URLSearchParams(`?${query}`)]);
    }),
    2000,
  );
});
