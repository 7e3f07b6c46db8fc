// Runs the recipes of docs/auth.md as they are printed.
import { assertEquals, assertMatch } from "@std/assert";
import { SignJWT, UnsecuredJWT } from "jose";
import { ROOT } from "../support/program.ts";
import { answerOf } from "../support/serve.ts";

const PAGE = Deno.readTextFileSync(`${ROOT}docs/auth.md`);
const KEY = new Uint8Array(32).fill(1), OTHER_KEY = new Uint8Array(32).fill(2);
const NAME = "zoë.o:neil";

/** The server of the code block that exports `name`. */
async function recipe(name, key = KEY) {
  const blocks = Array.from(PAGE.matchAll(/^```ts\n(.*?)^```/gms), ([, code]) => code);
  const path = await Deno.makeTempFile({ suffix: ".ts" });
  try {
    await Deno.writeTextFile(path, blocks.find((code) => code.includes(`export function ${name}`)));
    const module = await import(`file://${path}`);
    return module[name](key, (_name, password) => Promise.resolve(password === "sesame"));
  } finally {
    await Deno.remove(path);
  }
}

const logIn = (server, password, headers) =>
  server.request("/login", {
    method: "POST",
    headers,
    body: JSON.stringify({ name: NAME, password }),
  });

Deno.test("the JWT recipe admits its own tokens, and no expired, foreign or unsigned one", async () => {
  const server = await recipe("withTokens");
  const me = (token) =>
    answerOf(server.request("/me", { headers: { Authorization: `Bearer ${token}` } }));
  assertEquals((await answerOf(logIn(server, "wrong")))[0], 403);
  const { token } = await (await logIn(server, "sesame")).json();
  assertEquals(await me(token), [200, JSON.stringify({ name: NAME })]);
  const sign = (claims, key) => new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).sign(key);
  const claims = { sub: "ada", exp: 2 ** 40 };
  assertEquals((await me(await sign(claims, KEY)))[0], 200);
  const refused = [
    await sign({ ...claims, exp: 1 }, KEY),
    await sign({ sub: "ada" }, KEY),
    await sign(claims, OTHER_KEY),
    new UnsecuredJWT(claims).encode(),
    "a.b.c",
  ];
  for (const token of refused) assertEquals((await me(token))[0], 401, token);
});

Deno.test("the cookie recipe admits its own cookies, and no changed or expired one", async () => {
  const server = await recipe("withSessions");
  const me = (Cookie) => answerOf(server.request("/me", { headers: { Cookie } }));
  const cookieOf = async (server) =>
    (await logIn(server, "sesame")).headers.get("set-cookie").split(";")[0];
  assertEquals((await answerOf(logIn(server, "wrong")))[0], 403);
  assertEquals(
    (await answerOf(logIn(server, "sesame", { "Sec-Fetch-Site": "cross-site" })))[0],
    403,
  );
  const cookie = await cookieOf(server);
  assertEquals(await me(cookie), [200, JSON.stringify({ name: NAME })]);
  const foreign = await cookieOf(await recipe("withSessions", OTHER_KEY));
  for (
    const wrong of [
      cookie.replace("neil", "nail"),
      cookie.replace("=", "=9"),
      foreign,
      "session=é",
      "",
    ]
  ) {
    assertEquals((await me(wrong))[0], 401, wrong);
  }
  const { now } = Date;
  Date.now = () => now() + 8 * 24 * 60 * 60 * 1000;
  try {
    assertEquals((await me(cookie))[0], 401);
  } finally {
    Date.now = now;
  }
  const { headers } = await server.request("/logout", { method: "POST" });
  assertMatch(headers.get("set-cookie"), /^session=; Expires=Thu, 01 Jan 1970/);
});
