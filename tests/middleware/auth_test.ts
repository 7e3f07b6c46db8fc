import { assert, assertEquals, assertThrows } from "@std/assert";
import { Buffer } from "node:buffer";
import { HttpError, RequestKey, Response } from "../../mod.ts";
import { apiKeyAuth, basicAuth, bearerAuth } from "../../src/middleware/mod.ts";
import { testWithPrograms } from "../support/needs.ts";
import { runProgram } from "../support/program.ts";
import { answer, serverWith } from "./support.ts";

const USER = new RequestKey("user");

const basic = (text, encoding) => `Basic ${Buffer.from(text, encoding).toString("base64")}`;

function withMe(step, context) {
  return serverWith(step, context).route("GET", "/me", (_, req) => Response.ok(req.require(USER)));
}

async function outcome(server, authorization, path) {
  const sent = authorization === null ? {} : { authorization };
  const { status, headers, text } = await answer(server, "GET", sent, path);
  return status === 200 ? text : `${status} ${headers.get("www-authenticate")}`;
}

Deno.test("bearerAuth takes any of its secrets, and nothing near one", async () => {
  const long = "x".repeat(64);
  const server = serverWith(
    bearerAuth({ secret: ["old", "\uFEFFnew \r\n", long], realm: 'a "b"' }),
  );
  const challenge = '401 Bearer realm="a \\"b\\""';
  for (const sent of ["Bearer old", "bearer   new", `BEARER ${long}`]) {
    assertEquals(await outcome(server, sent), "ok");
  }
  for (const sent of [null, "Bearer", "old", "Bearerold", basic("a:old")]) {
    assertEquals(await outcome(server, sent), challenge);
  }
  for (const token of ["ol", "olds", "OLD", "old, Bearer new", `${long}x`, long.repeat(100)]) {
    assertEquals(await outcome(server, `Bearer ${token}`), `${challenge}, error="invalid_token"`);
  }
});

Deno.test("apiKeyAuth reads its header, and names it in the refusal", async () => {
  const server = serverWith(apiKeyAuth({ secret: "k", header: "X-Token" }));
  assertEquals((await answer(server, "GET", { "x-token": "k" })).text, "ok");
  assertEquals((await answer(server, "GET", { "x-token": "j" })).status, 401);
  const { status, headers, text } = await answer(server, "GET", {
    "x-api-key": "k",
    "x-token": "",
  });
  assertEquals([status, text], [401, '{"detail":"send an API key in the X-Token header"}']);
  assertEquals(headers.get("www-authenticate"), 'ApiKey realm="api", header="X-Token"');
});

Deno.test("basicAuth reads UTF-8, decomposed accents and Latin-1, and hands on the name", async () => {
  const server = withMe(basicAuth({ users: { "zoë": "pä:ss ", bob: "other\n" }, saveAs: USER }));
  const pair = "zoë:pä:ss ";
  for (const sent of [basic(pair), basic(pair.normalize("NFD")), basic(pair, "latin1")]) {
    assertEquals(await outcome(server, sent, "/me"), "zoë");
  }
  assertEquals(await outcome(server, basic("bob:other"), "/me"), "bob");
  const wrong = ["zoë:other", "zoë:pä:ss", "bob", "bob:", ":", "bob:other\0", "constructor:"];
  for (const sent of [null, "Basic", "Basic !!!", ...wrong.map((text) => basic(text))]) {
    assertEquals(await outcome(server, sent), '401 Basic realm="api", charset="UTF-8"');
  }
});

Deno.test("verify uses the context, and its user reaches the handler", async () => {
  const context = { tokens: { t1: "ada" } };
  const steps = [
    [bearerAuth({ verify: (ctx, token) => ctx.tokens[token], saveAs: USER }), (t) => `Bearer ${t}`],
    [
      basicAuth({
        verify: (ctx, { password }) => Promise.resolve(ctx.tokens[password]),
        saveAs: USER,
      }),
      (t) => basic(`any:${t}`),
    ],
  ];
  for (const [step, write] of steps) {
    const server = withMe(step, context);
    assertEquals(await outcome(server, write("t1"), "/me"), "ada");
    for (const token of ["t2", "constructor", "__proto__"]) {
      assertEquals((await outcome(server, write(token), "/me")).slice(0, 3), "401");
    }
  }
});

Deno.test("a falsy value, an error or a response from verify lets nobody in", async () => {
  const cases = [
    ...[null, undefined, false, 0, ""].map((value) => [value, 401]),
    [new HttpError(403), 403],
    [Response.forbidden(), 403],
    [new globalThis.Response(null, { status: 403 }), 403],
  ];
  for (const [value, status] of cases) {
    for (const verify of [() => value, () => Promise.resolve(value)]) {
      const server = serverWith(apiKeyAuth({ verify }));
      assertEquals((await answer(server, "GET", { "x-api-key": "k" })).status, status);
    }
  }
});

Deno.test("a missing secret throws at set-up, and no message shows a secret", () => {
  const verify = () => true;
  const cases = [
    ...[bearerAuth, apiKeyAuth].flatMap((auth) => [
      [auth, { secret: undefined }, "secret is undefined; if it comes from an environment"],
      [auth, { secret: " \n" }, "secret is empty"],
      [auth, { secret: [] }, "secret is empty"],
      [auth, { secret: ["hunter2", undefined] }, "secret[1] is undefined"],
      [auth, { secret: "hunter2\nmore" }, "line break"],
      [auth, { secret: { a: "hunter2" } }, "not a string"],
      [auth, "hunter2", "give either { secret } or { verify }"],
      [auth, {}, "give either"],
      [auth, { secret: undefined, verify }, "give either"],
      [auth, { token: "hunter2" }, "the options are secret"],
      [auth, { secret: "hunter2", saveAs: USER }, "use verify"],
      [auth, { verify, saveAs: "user" }, "RequestKey"],
      [auth, { verify, realm: "a\nb" }, "realm"],
    ]),
    [basicAuth, { users: { ada: undefined } }, 'the password of "ada" is undefined'],
    [basicAuth, { users: {} }, "passwords by name"],
    [basicAuth, { users: "ada:hunter2" }, "passwords by name"],
    [basicAuth, { users: { "ada:hunter2": "x" } }, "colon"],
  ];
  for (const [auth, options, message] of cases) {
    assert(!assertThrows(() => auth(options), TypeError, message).message.includes("hunter2"));
  }
});

testWithPrograms(["curl"], "curl signs in with credentials beyond ASCII", async () => {
  const cases = [
    [basicAuth({ users: { "李": "пароль" } }), ["--anyauth", "-u", "李:пароль"]],
    [bearerAuth({ secret: "voilà" }), ["--oauth2-bearer", "voilà"]],
    [apiKeyAuth({ secret: "voilà" }), ["-H", "X-API-Key: voilà"]],
  ];
  for (const [step, args] of cases) {
    await using listener = serverWith(step).listen();
    assertEquals((await runProgram("curl", ["-s", ...args, listener.url])).stdout, "ok");
  }
});
