import { assert, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { HttpError, Json, plainTextErrors, RequestKey, Response, Route } from "../../mod.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { answerOf, ask, captureLog, testServer, until } from "../support/serve.ts";

const INTERNAL = [500, '{"detail":"internal server error"}'];

function raise(value) {
  throw value;
}

Deno.test("an HttpError, thrown or returned, becomes its status and detail", async () => {
  using log = captureLog();
  const error = new HttpError(429, 'wait "a bit"', { headers: { "Retry-After": 5 }, cause: "x" });
  for (const handler of [() => error, () => raise(error), () => Promise.reject(error)]) {
    const response = await ask(testServer().route("GET", "/", handler), "GET", "/");
    assertEquals(response.headers.get("retry-after"), "5");
    assertEquals(response.headers.get("content-type"), "application/json");
    assertEquals(await answerOf(response), [429, '{"detail":"wait \\"a bit\\""}']);
  }
  assertEquals(log.lines, []);
});

Deno.test("the usual mistakes are a silent 500 whose log names the fix", async () => {
  const Web = globalThis.Response;
  const cases = [
    [() => {}, "return a Response, such as Response.noContent()"],
    [async () => {}, "return a Response, such as Response.noContent()"],
    [() => "hello", "wrap it in Response.ok(…)"],
    [() => Json(1), "wrap it in Response.ok(…)"],
    [() => ({ a: 1 }), "return Response.ok(Json(…))"],
    [() => Response.noContent, "call it"],
    [() => ((Response) => Response.ok("a"))(Web), "import { Response } from"],
    [() => new Web().status(202), "import { Response } from"],
    [() => Web.redirect("/login"), "import { Response } from"],
    [() => raise("no such user"), "throw new HttpError(status, detail)"],
    [() => raise(Response.notFound()), "return a Response instead of throwing it"],
    [(_ctx, req) => req.require(new RequestKey("user")), '"user": no middleware set it'],
    [() => Response.events({}), "expected an EventChannel"],
  ];
  for (const [handler, fix] of cases) {
    using log = captureLog();
    const server = testServer().route("GET", "/a", handler);
    assertEquals(await answerOf(ask(server, "GET", "/a?secret")), INTERNAL, String(handler));
    assertStringIncludes(log.text, "amoeba: GET /a failed");
    assertStringIncludes(log.text, fix);
  }
});

Deno.test("middleware that returns a stray value stops the request, naming the fix", async () => {
  const cases = [
    [() => false, "return nothing to go on"],
    [(ctx) => ctx.set("a", 1), "use braces around a statement"],
    [() => () => {}, "call the function that makes the step"],
  ];
  for (const [step, fix] of cases) {
    using log = captureLog();
    const server = testServer(new Map()).middleware(step).route("GET", "/", () => Response.ok());
    assertEquals(await answerOf(ask(server, "GET", "/")), INTERNAL);
    assertStringIncludes(log.text, fix);
  }
});

Deno.test("a stream that is sent twice names the fix", async () => {
  const { Readable } = await import("node:stream");
  const generate = async function* () {
    yield "once";
  };
  const replies = [
    Response.ok(generate()),
    Response.ok(ReadableStream.from(["once"])),
    Response.ok(Readable.from(["once"])),
    new globalThis.Response("once"),
  ];
  for (const reply of replies) {
    using log = captureLog();
    const server = testServer().route("GET", "/", () => reply);
    assertEquals(await answerOf(ask(server, "GET", "/")), [200, "once"]);
    assertEquals(await answerOf(ask(server, "GET", "/")), INTERNAL);
    assertStringIncludes(log.text, "make a new one for each request");
  }
});

Deno.test("a misspelt or senseless server option names the fix", () => {
  assertThrows(() => testServer({}, { turnTimout: 1 }), TypeError, 'did you mean "turnTimeout"?');
  assertThrows(() => testServer({}, { port: 1 }), TypeError, "the options are headLimit");
  assertThrows(() => testServer({}, { queueTimeout: "5s" }), TypeError, "must be a number");
  assertThrows(() => testServer({}, { turnTimeout: 0 }), RangeError, "at least 1");
  assertThrows(() => testServer({}, { onError: {} }), TypeError, "onError must be a function");
});

Deno.test("onError shapes errors and refusals, which keep their status and headers", async () => {
  using _log = captureLog();
  const onError = (error, req) =>
    new Response().body(Json([req?.path ?? null, error.status, error.cause?.message ?? null]));
  await using listener = testServer({}, { onError })
    .route("GET", "/bug", () => raise(new Error("below")))
    .listen();
  assertEquals((await roundTrip(listener, head("GET /bug"))).body, '["/bug",500,"below"]');
  const { status, headers } = await roundTrip(listener, head("PUT /bug"));
  assertEquals([status, headers.get("allow")], [405, "GET, HEAD, OPTIONS"]);
  assertEquals((await roundTrip(listener, "nonsense\r\n\r\n")).body, "[null,400,null]");

  const plain = testServer({}, { onError: plainTextErrors });
  assertEquals(await answerOf(ask(plain, "GET", "/")), [404, "no route has this path"]);
});

/** Values that fail when they are inspected, shown, awaited or sent. */
function awkwardValues() {
  const { proxy: revoked, revoke } = Proxy.revocable({}, {});
  revoke();
  const unopenable = { [Symbol.asyncIterator]: () => raise(new Error("cannot open")) };
  return [
    undefined,
    Symbol("s"),
    Object.create(null),
    revoked,
    { then: () => raise(new Error("bad then")) },
    { [Symbol.for("Deno.customInspect")]: () => raise(new Error("bad inspect")) },
    Object.defineProperty(new TypeError(), "message", { get: () => raise("bad message") }),
    Object.assign(new HttpError(400), { status: 99 }),
    new HttpError(422, "", { issues: [{ message: NaN }] }),
    new Proxy(Response.ok("proxied"), {}),
    Response.noContent().body(unopenable),
    globalThis.Response.error(),
  ];
}

Deno.test("nothing that a handler, hook or onError gives or throws stops the server", async () => {
  using _log = captureLog();
  let act;
  const ok = () => Response.ok();
  const onError = (_error, req) => req.path === "/onError" ? act() : null;
  const server = testServer({}, { onError, queueTimeout: 5000 })
    .route("GET", "/handler", () => act())
    .route(Route.concurrent("GET", "/concurrent", () => act()))
    .route(Route.concurrent("GET", "/turn", (turn) => turn(() => act())))
    .route("GET", "/hook/:name", ok)
    .route("GET", "/alive", ok);
  const hooks = ["before", "after", "send"];
  for (const name of hooks) server.middleware(`/hook/${name}`, { [name]: () => act() });
  const paths = ["/handler", "/concurrent", "/turn", "/onError", ...hooks.map((h) => `/hook/${h}`)];
  await using listener = server.listen();
  using client = await RawClient.connect(listener);

  const ways = [(v) => v, raise, (v) => Promise.resolve().then(() => v), (v) => Promise.reject(v)];
  for (const value of awkwardValues()) {
    for (const way of ways) {
      act = () => way(value);
      for (const path of paths) {
        await client.send(head(`GET ${path}`) + head("GET /alive"));
        const { status } = await client.response();
        assert([200, 204, 404, 500].includes(status), `${status} for ${path}`);
        assertEquals((await client.response()).status, 200);
        assertEquals((await answerOf(ask(server, "GET", path)))[0], status);
      }
    }
  }
});

Deno.test("a signal's listener that throws is logged when its client leaves", async () => {
  using log = captureLog();
  await using listener = testServer().route("GET", "/", (_ctx, req) => {
    req.signal.addEventListener("abort", () => raise(new Error("closed twice")));
    return Response.ok(new ReadableStream());
  }).listen();
  {
    using client = await RawClient.connect(listener);
    await client.send(head("GET /"));
    await client.head();
  }
  await until(() => log.lines.length > 0);
  assertStringIncludes(log.text, "a listener on the signal of GET / failed: Error: closed twice");
});
