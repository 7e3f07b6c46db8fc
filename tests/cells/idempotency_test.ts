import { assertEquals, assertStringIncludes } from "@std/assert";
import { HttpError, Json, Response } from "../../mod.ts";
import { apiKeyAuth } from "../../src/middleware/mod.ts";
import { ask, captureLog } from "../support/serve.ts";
import { Disk, serve, setUp, sleep } from "./support.ts";

const add = (cell) => Response.created(Json(++cell.state.n));

/** Gives a function that posts with the key "k", and gives the status, the text and "again". */
function client(rig, handler = add, idempotent = true) {
  const server = serve(rig.cells.route("*", "/*", { idempotent }, handler));
  return async ({ method = "POST", path = "/rooms/a/add", key = "k", headers, body } = {}) => {
    headers = { ...key !== null && { "Idempotency-Key": key }, ...headers };
    const response = await ask(server, method, path, { headers, body });
    const again = response.headers.get("idempotent-replayed") === "true" ? " again" : "";
    return `${response.status} ${response.ok ? await response.text() : ""}`.trim() + again;
  };
}

Deno.test("a repeat gets the first response: at once, after a restart, for 24 hours", async () => {
  const disk = new Disk();
  {
    await using rig = setUp({}, disk);
    const post = client(rig, async (cell) => (await sleep(1), add(cell)));
    assertEquals(await Promise.all([post(), post(), post({ key: '"k"' })]), [
      "201 1",
      "201 1 again",
      "201 1 again",
    ]);
    assertEquals([await post({ key: null }), await post({ key: null })], ["201 2", "201 3"]);
    assertEquals(await post({ path: "/rooms/b/add" }), "201 1");
    await rig.cells.turn("a", (cell) => cell.delete());
  }
  await using rig = setUp({}, disk);
  const post = client(rig);
  disk.skew = 23.9 * 3_600_000;
  assertEquals(await post(), "201 1 again");
  disk.skew = 24 * 3_600_000;
  assertEquals(await post(), "201 1");
});

Deno.test("the same key with another request or another caller gets 422", async () => {
  await using rig = setUp();
  apiKeyAuth({ header: "X-Shop-Token", secret: "a secret of some length" });
  const post = client(rig);
  await post();
  const others = [{ method: "PUT" }, { path: "/rooms/a/add?x" }, { body: "x" }];
  for (const name of ["Authorization", "Cookie", "X-API-Key", "X-Shop-Token"]) {
    others.push({ headers: { [name]: "other" } });
  }
  for (const other of others) assertEquals(await post(other), "422");
  assertEquals(await post({ headers: { "User-Agent": "other" } }), "201 1 again");
  for (const key of ["", '""', '"k', "k".repeat(513)]) assertEquals(await post({ key }), "400");
});

Deno.test("a form that is sent again is the same, though its boundary is not", async () => {
  await using rig = setUp();
  const post = client(rig);
  const form = (seat) => {
    const body = new FormData();
    body.set("seat", seat);
    return post({ body });
  };
  assertEquals([await form("7"), await form("7"), await form("8")], [
    "201 1",
    "201 1 again",
    "422",
  ]);
});

Deno.test("scope names the caller in place of the credentials", async () => {
  using log = captureLog();
  await using rig = setUp();
  const post = client(rig, add, { scope: (req) => req.headers.get("x-user") });
  const as = (user, token) => post({ headers: { "X-User": user, Authorization: token } });
  assertEquals([await as("ada", "1"), await as("ada", "2")], ["201 1", "201 1 again"]);
  assertEquals([await as("bob", "1"), await post()], ["422", "500"]);
  assertStringIncludes(log.text, "scope must give a string or a number");
});

Deno.test("a repeat passes the middleware, and gets the same headers and bytes", async () => {
  await using rig = setUp();
  let open = true;
  const server = serve(
    rig.cells.middleware(() => open ? null : new HttpError(403))
      .route(
        "POST",
        "/bytes",
        { idempotent: true },
        () => Response.ok(new Uint8Array([0, 255])).cookie("a", "1").cookie("b", "2"),
      )
      .route("POST", "/web", { idempotent: true }, () => globalThis.Response.json([1]))
      .route("POST", "/none", { idempotent: true }, () => new Response()),
  );
  const post = async (key) => {
    const headers = { "Idempotency-Key": key, "X-Forwarded-Proto": "https" };
    const response = await ask(server, "POST", `/rooms/a/${key}`, { headers });
    const fields = [...response.headers].filter(([name]) => !/^(idempotent|date)/.test(name));
    return [response.status, fields, await response.bytes()];
  };
  for (const key of ["bytes", "web", "none"]) assertEquals(await post(key), await post(key));
  assertEquals((await post("web"))[0], 200);
  open = false;
  assertEquals((await post("bytes"))[0], 403);
});

Deno.test("an undone turn keeps no response, and one that keeps its writes does", async () => {
  using log = captureLog();
  await using rig = setUp();
  const answers = [
    () => new HttpError(409),
    () => Response.ok(ReadableStream.from(["x"])),
    () => (rig.store.faults.push("fail"), Response.noContent()),
    () => new HttpError(402, "declined", { keepWrites: true }),
  ];
  const post = client(rig, (cell) => (cell.state.n++, answers.shift()()));
  for (const answer of ["409", "500", "503", "402", "402 again"]) {
    assertEquals(await post(), answer);
  }
  assertEquals(await rig.read("a"), 1);
  assertStringIncludes(log.text, "Cannot keep a stream");
});
