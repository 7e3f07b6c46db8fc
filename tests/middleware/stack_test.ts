// The stack that the manual recommends, in front of a folder and an API.
import { assertEquals } from "@std/assert";
import { Buffer } from "node:buffer";
import zlib from "node:zlib";
import { Json, Response, staticFiles } from "../../mod.ts";
import * as use from "../../src/middleware/mod.ts";
import { folderOf, replacing } from "../files/fixtures.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { ask, captureLog, testServer, until } from "../support/serve.ts";

const APP = "https://app.example.com";
const SCRIPT = Array.from({ length: 30_000 }, (_, i) => `f(${i});\n`).join("");
const BROWSER = { origin: APP, "accept-encoding": "gzip", "x-forwarded-for": "192.0.2.1" };

function stack(root, lines = []) {
  return testServer({}, { bodyLimit: 100 })
    .middleware(use.accessLog({ write: (line) => lines.push(JSON.parse(line)) }))
    .middleware(use.trustProxy({ proxies: ["loopback", "unix"] }))
    .middleware(use.compression())
    .middleware(use.securityHeaders())
    .middleware(use.cors({ origins: APP }))
    .middleware(use.csrf({ origins: APP }))
    .middleware(use.rateLimit({ limit: 100 }))
    .middleware("/api/*", use.bearerAuth({ secret: "t" }))
    .route("POST", "/api/echo", (_ctx, req) => Response.ok(Json(req.json())))
    .route(staticFiles("/", root));
}

const fieldsOf = (headers) => Object.entries(headers).map((field) => field.join(": "));

async function overSocket(listener, method, path, headers, body = "") {
  using client = await RawClient.connect(listener);
  const fields = fieldsOf({ ...headers, "content-length": body.length, connection: "close" });
  await client.send(head(`${method} ${path}`, ...fields) + body);
  const res = method === "HEAD"
    ? { ...await client.head(), body: await client.rest() }
    : await client.response();
  return [res, Buffer.from(res.body, "latin1")];
}

async function overFetch(server, method, path, headers, body) {
  const res = await ask(server, method, path, { headers, body });
  return [res, Buffer.from(await res.bytes())];
}

Deno.test("every kind of answer passes the whole stack, by socket and by server.fetch", async () => {
  using folder = folderOf({ "app.js": SCRIPT, "docs/index.html": "<p>" });
  const lines = [];
  const server = stack(folder.path, lines);
  await using listener = server.listen();
  const etag = (await roundTrip(listener, head("GET /app.js"))).headers.get("etag");
  const token = { authorization: "Bearer t" };
  const cases = [
    [["GET", "/app.js", {}], 200, "gzip", SCRIPT],
    [["HEAD", "/app.js", {}], 200, "gzip", ""],
    [["GET", "/app.js", { range: "bytes=6-" }], 206, null, SCRIPT.slice(6)],
    [["GET", "/app.js", { range: "bytes=6-", "if-range": `W/${etag}` }], 200, "gzip", SCRIPT],
    [["GET", "/app.js", { "if-none-match": `W/${etag}` }], 304, null, ""],
    [["GET", "/app.js", { "if-match": '"other"' }], 412],
    [["GET", "/app.js", { range: "bytes=9999999-" }], 416],
    [["GET", "/docs", {}], 301],
    [["GET", "/missing", {}], 404],
    [["OPTIONS", "/api/echo", { "access-control-request-method": "POST" }], 204, null, ""],
    [["POST", "/api/echo", token, "[1]"], 200, null, "[1]"],
    [["POST", "/api/echo", token, "[1"], 400],
    [["POST", "/api/echo", {}, "[1]"], 401],
    [["POST", "/api/echo", token, "1".repeat(101)], 413],
  ];
  for (const send of [overSocket.bind(null, listener), overFetch.bind(null, server)]) {
    for (const [[method, path, extra, body], status, coding = null, text] of cases) {
      const [res, bytes] = await send(method, path, { ...BROWSER, ...extra }, body);
      const names = ["content-encoding", "access-control-allow-origin", "x-content-type-options"];
      assertEquals(
        [res.status, ...names.map((name) => res.headers.get(name))],
        [status, coding, APP, "nosniff"],
      );
      const plain = coding && bytes.length > 0 ? zlib.gunzipSync(bytes) : bytes;
      if (text !== undefined) assertEquals(plain.toString(), text);
      const { id, address, status: logged } = lines.at(-1);
      assertEquals([id, address, logged], [res.headers.get("x-request-id"), "192.0.2.1", status]);
    }
  }
  assertEquals(lines.length, 1 + 2 * cases.length);
});

Deno.test("a file that is being compressed is closed for HEAD, and when its client leaves", async () => {
  using folder = folderOf({ "big.txt": "" });
  // Sparse, and so long that no download of it can end within the test.
  await Deno.truncate(`${folder.path}/big.txt`, 2 ** 36);
  let open = 0;
  using _counting = replacing(Deno, "open", (original) => async (path) => {
    const file = await original(path), close = file.close.bind(file);
    open++;
    return Object.assign(file, { close: () => (open--, close()) });
  });
  using log = captureLog();
  const server = stack(folder.path);
  await using listener = server.listen();
  for (const method of ["GET", "HEAD"]) {
    {
      using client = await RawClient.connect(listener);
      await client.send(head(`${method} /big.txt`, ...fieldsOf(BROWSER)));
      assertEquals((await client.head()).headers.get("content-encoding"), "gzip");
      if (method === "GET") assertEquals(open, 1);
    }
    await until(() => open === 0);
    await (await ask(server, method, "/big.txt", { headers: BROWSER })).body?.cancel();
    await until(() => open === 0);
  }
  assertEquals(log.lines, []);
});
