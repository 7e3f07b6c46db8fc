import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { Middleware, Response } from "../../mod.ts";
import { bearerAuth, cors } from "../../src/middleware/mod.ts";
import { head, roundTrip } from "../support/raw_client.ts";
import { captureLog } from "../support/serve.ts";
import { answer, serverWith } from "./support.ts";

const APP = "https://app.example";
const PREFLIGHT = {
  origin: APP,
  "access-control-request-method": "PUT",
  "access-control-request-headers": "authorization,content-type",
};

async function grant(origins, origin) {
  const { headers } = await answer(serverWith(cors({ origins })), "GET", { origin });
  return headers.get("access-control-allow-origin");
}

Deno.test("origins work as people type them", async () => {
  const cases = [
    ["HTTPS://App.Example/", APP],
    [" https://app.example:443\r\n", APP],
    ["https://other.example, https://app.example", APP],
    ["https://bücher.example", "https://xn--bcher-kva.example"],
    ["http://[0:0:0:0:0:0:0:1]:8000", "http://[::1]:8000"],
    ["Capacitor://LocalHost/", "capacitor://localhost"],
    [["https://*.App.example/"], "https://a.b.app.example"],
    [(origin) => new URL(origin).hostname === "app.example", APP],
  ];
  for (const [origins, origin] of cases) assertEquals(await grant(origins, origin), origin);
});

Deno.test("origins that only look alike get no grant", async () => {
  const others = [
    "http://app.example",
    "https://app.example:8443",
    "https://app.example.other.example",
    "https://notapp.example",
    "https://.app.example",
    "https://other.example/.app.example",
    "https://other.example, https://a.app.example",
    "null",
  ];
  for (const origin of others) {
    assertEquals(await grant([APP, "https://*.app.example"], origin), null);
  }
  assertEquals(await grant("https://*.app.example", APP), null);
  assertEquals(await grant(() => true, "null"), null);
});

Deno.test("an async origins function grants nothing, and says why", async () => {
  using log = captureLog();
  assertEquals(await grant(() => Promise.resolve(false), APP), null);
  assertStringIncludes(log.text, "must return true or false at once");
});

Deno.test("cors refuses unsafe and mistaken options at set-up", () => {
  const cases = [
    [undefined, "give origins"],
    [{ origins: undefined }, "give origins"],
    [{ origins: "" }, "give origins"],
    [{ origin: APP }, 'did you mean "origins"'],
    [{ origins: "*", credentials: true }, "list the origins"],
    [{ origins: [" * "], credentials: true }, "list the origins"],
    [{ origins: ["*", APP] }, "every origin"],
    [{ origins: APP, credentials: "false" }, "true or false"],
    [{ origins: APP, credentials: true, exposeHeaders: ["*"] }, "list the headers"],
    [{ origins: "localhost:3000" }, 'start it with "https://"'],
    [{ origins: `${APP}/login` }, `write "${APP}"`],
    [{ origins: "https://*" }, "is not an origin"],
    [{ origins: "http://localhost:*" }, "is not an origin"],
    [{ origins: "null" }, "any site"],
    [{ origins: [/app/] }, "list of strings"],
    [{ origins: APP, headers: ["X-A:"] }, "not a valid name"],
    [{ origins: APP, maxAge: 0.5 }, "whole seconds"],
  ];
  for (const [options, message] of cases) assertThrows(() => cors(options), Error, message);
});

Deno.test("a preflight is answered, whether authentication comes before or after", async () => {
  const steps = [cors({ origins: APP, credentials: true }), bearerAuth({ secret: "s" })];
  for (const server of [serverWith(steps), serverWith(steps.toReversed())]) {
    const { status, headers, text } = await answer(server, "OPTIONS", PREFLIGHT);
    assertEquals([status, text], [204, ""]);
    assertEquals(Object.fromEntries(headers), {
      "access-control-allow-origin": APP,
      "access-control-allow-credentials": "true",
      "access-control-allow-methods": "PUT",
      "access-control-allow-headers": "authorization,content-type",
      "access-control-max-age": "600",
      vary: "Origin, Access-Control-Request-Method, Access-Control-Request-Headers",
    });
    const refusal = await answer(server, "PUT", { origin: APP });
    assertEquals([refusal.status, refusal.headers.get("access-control-allow-origin")], [401, APP]);
    assertEquals((await answer(server, "OPTIONS", { origin: APP })).status, 401);
  }
});

Deno.test("a preflight gets the listed methods and headers, and another origin a 403", async () => {
  const server = serverWith(
    cors({ origins: APP, methods: ["patch"], headers: ["X-A", "X-B"], maxAge: Infinity }),
  );
  assertEquals(Object.fromEntries((await answer(server, "OPTIONS", PREFLIGHT)).headers), {
    "access-control-allow-origin": APP,
    "access-control-allow-methods": "PATCH",
    "access-control-allow-headers": "X-A, X-B",
    "access-control-max-age": "86400",
    vary: "Origin",
  });
  const other = await answer(server, "OPTIONS", { ...PREFLIGHT, origin: "https://other.example" });
  assertEquals([other.status, other.headers.has("access-control-allow-origin")], [403, false]);
});

Deno.test("answers vary by Origin even without one, unless everyone is allowed", async () => {
  const listed = serverWith(new Middleware("/api/*", cors({ origins: APP })))
    .route("GET", "/api/a", () => Response.ok("").header("Vary", "Cookie"));
  assertEquals((await answer(listed, "GET", {}, "/api/a")).headers.get("vary"), "Cookie, Origin");
  assertEquals((await answer(listed, "GET")).headers.get("vary"), null);
  const { headers } = await answer(serverWith(cors({ origins: "*" })), "GET");
  assertEquals([headers.get("access-control-allow-origin"), headers.get("vary")], ["*", null]);
});

Deno.test("a page can read a 413", async () => {
  const step = cors({ origins: APP, exposeHeaders: ["ETag"] });
  await using listener = serverWith(step, {}, { bodyLimit: 4 }).listen();
  const request = head("POST /", `Origin: ${APP}`, "Content-Length: 9");
  const { status, headers } = await roundTrip(listener, request);
  assertEquals([status, headers.get("access-control-allow-origin")], [413, APP]);
  assertEquals(headers.get("access-control-expose-headers"), "ETag");
});

Deno.test("of two steps that allow an origin, the later one answers", async () => {
  const server = serverWith([cors({ origins: "*" }), cors({ origins: APP, credentials: true })]);
  const grantTo = async (origin) => {
    const { headers } = await answer(server, "OPTIONS", { ...PREFLIGHT, origin });
    return ["origin", "credentials"].map((name) => headers.get(`access-control-allow-${name}`));
  };
  assertEquals(await grantTo(APP), [APP, "true"]);
  assertEquals(await grantTo("https://other.example"), ["*", null]);
});

Deno.test("maxAge is in seconds, as in its header", async () => {
  for (const maxAge of [0, 5, 7200]) {
    const { headers } = await answer(
      serverWith(cors({ origins: APP, maxAge })),
      "OPTIONS",
      PREFLIGHT,
    );
    assertEquals(headers.get("access-control-max-age"), `${maxAge}`);
  }
});
