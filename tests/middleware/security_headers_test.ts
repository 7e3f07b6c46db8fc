import { assertEquals, assertThrows } from "@std/assert";
import { Response } from "../../mod.ts";
import { securityHeaders } from "../../src/middleware/mod.ts";
import { head, roundTrip } from "../support/raw_client.ts";
import { answer, serverWith } from "./support.ts";

Deno.test("security headers have defaults, which options change or remove", async () => {
  const server = serverWith(securityHeaders({
    contentSecurityPolicy: "\r\n  default-src 'self';\r\n  img-src *\r\n",
    xFrameOptions: null,
    referrerPolicy: undefined,
  }));
  assertEquals(Object.fromEntries((await answer(server, "GET")).headers), {
    "content-length": "2",
    "content-type": "text/plain; charset=utf-8",
    "content-security-policy": "default-src 'self'; img-src *",
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "strict-origin-when-cross-origin",
    "strict-transport-security": "max-age=31536000",
    "x-content-type-options": "nosniff",
  });
});

Deno.test("a handler's own security header is kept, and so is a later step's", async () => {
  const server = serverWith([securityHeaders(), securityHeaders({ referrerPolicy: "origin" })])
    .route("GET", "/own", () => Response.ok("").header("x-frame-options", "DENY"));
  const { headers } = await answer(server, "GET", {}, "/own");
  assertEquals([headers.get("x-frame-options"), headers.get("referrer-policy")], [
    "DENY",
    "origin",
  ]);
});

Deno.test("security headers are on a 404 and a 413 too", async () => {
  await using listener = serverWith(securityHeaders(), {}, { bodyLimit: 4 }).listen();
  for (
    const [request, code] of [[head("GET /no"), 404], [head("POST /", "Content-Length: 9"), 413]]
  ) {
    const { status, headers } = await roundTrip(listener, request);
    assertEquals([status, headers.get("x-frame-options")], [code, "SAMEORIGIN"]);
  }
});

Deno.test("securityHeaders refuses bad options at set-up", () => {
  assertThrows(() => securityHeaders({ xFrameOption: "DENY" }), TypeError, '"xFrameOptions"?');
  assertThrows(() => securityHeaders({ xFrameOptions: false }), TypeError, "null to leave it out");
  assertThrows(() => securityHeaders({ referrerPolicy: "‘self’" }), TypeError, "Referrer-Policy");
});
