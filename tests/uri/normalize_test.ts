import { assertEquals } from "@std/assert";
import { UriRef } from "../../src/uri/mod.ts";

function assertNormalForms(cases) {
  for (const [text, normal = text] of cases) {
    assertEquals(UriRef.parse(text).normalize().toString(), normal);
    assertEquals(UriRef.parse(text).isNormalized, text === normal, text);
  }
}

Deno.test("normalising lowers scheme and host, and raises the escapes that remain", () => {
  assertNormalForms([
    [
      "HTTP://Us%65r%3a@%41B%c3%a9.Com/A%7e%2f?%42%3d#%43%3f",
      "http://User%3A@ab%C3%A9.com/A~%2F?B%3D#C%3F",
    ],
    ["//[V1.Ab]", "//[v1.ab]"],
    ["/%2541/%25%34%31", "/%2541/%2541"],
    ["http://@h?#"],
  ]);
});

Deno.test("normalising drops an empty port and the scheme's default", () => {
  assertNormalForms([
    ["HTTP://h:80/", "http://h/"],
    ["http://h:080", "http://h"],
    ["https://h:443", "https://h"],
    ["ws://h:80", "ws://h"],
    ["wss://h:443", "wss://h"],
    ["ftp://h:21", "ftp://h"],
    ["//h:", "//h"],
    ["https://h:80"],
    ["other://h:0"],
    ["//h:80"],
  ]);
});

Deno.test("normalising writes IPv6 as RFC 5952 does", () => {
  assertNormalForms([
    ["//[2001:0DB8:0:0:0:0:0:01]", "//[2001:db8::1]"],
    ["//[1::3:4:5:6:7:8]", "//[1:0:3:4:5:6:7:8]"],
    ["//[1:0:0:4:0:0:0:8]", "//[1:0:0:4::8]"],
    ["//[1:0:0:4:5::8]", "//[1::4:5:0:0:8]"],
    ["//[0:0:0:0:0:0:0:0]", "//[::]"],
    ["//[::FFFF:c000:201]", "//[::ffff:192.0.2.1]"],
    ["//[::ffff:0:0]", "//[::ffff:0.0.0.0]"],
    ["//[1::ffff:1.2.3.4]", "//[1::ffff:102:304]"],
  ]);
});

Deno.test("normalising removes dot segments only from an absolute path under a scheme", () => {
  assertNormalForms([
    ["a:/b/%2E%2e/c/.?/../", "a:/c/?/../"],
    ["a:/b/..//c", "a:/.//c"],
    ["//h/a/../b"],
    ["/a/%2e%2e/b", "/a/../b"],
    ["a:b/../c"],
  ]);
});
