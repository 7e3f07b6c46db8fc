import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { Response } from "../../mod.ts";
import { testWithPrograms } from "../support/needs.ts";
import { ask, folderOf, replacing, runModule, serve } from "./fixtures.ts";

const BEFORE = "Sun, 06 Nov 1994 08:49:36 GMT";
const MODIFIED = "Sun, 06 Nov 1994 08:49:37 GMT";

/** Serves ten digits at "/", changed by `adjust`. */
async function digits(adjust = (response) => response) {
  const folder = folderOf({ "digits.txt": "0123456789" });
  const path = `${folder.path}/digits.txt`;
  Deno.utimeSync(path, 0, new Date(Date.parse(MODIFIED) + 500));
  const shared = adjust(Response.file(path));
  const server = await serve((s) =>
    s.route("GET", "/", () => shared).route("PUT", "/", () => shared)
  );
  return {
    path,
    ask: (headers, method) => ask(server, "/", headers, method),
    async [Symbol.asyncDispose]() {
      await server.shutdown();
      folder[Symbol.dispose]();
    },
  };
}

Deno.test("a file comes with its type, length and validators, and HEAD with the same", async () => {
  await using file = await digits();
  for (const [method, text] of [["GET", "0123456789"], ["HEAD", ""]]) {
    const { status, headers, ...answer } = await file.ask({}, method);
    assertEquals([status, answer.text], [200, text]);
    assertEquals(headers.get("content-type"), "text/plain; charset=utf-8");
    assertEquals(headers.get("content-length"), "10");
    assertEquals(headers.get("last-modified"), MODIFIED);
    assertEquals(headers.get("accept-ranges"), "bytes");
    assertEquals(headers.get("cache-control"), "no-cache");
    assertMatch(headers.get("etag"), /^"[\w-]+"$/);
  }
});

Deno.test("the type follows the extension in any case, and is otherwise opaque", async () => {
  const types = {
    "a.mjs": "text/javascript; charset=utf-8",
    "B.JPG": "image/jpeg",
    "c.wasm": "application/wasm",
    "d.tar.gz": "application/gzip",
    "e.constructor": "application/octet-stream",
    "html": "application/octet-stream",
    "f.html/g": "application/octet-stream",
  };
  using folder = folderOf(types);
  await using server = await serve((s) =>
    s.route("GET", "/*name", (_, req) => Response.file(`${folder.path}/${req.params.name}`))
  );
  for (const [name, type] of Object.entries(types)) {
    assertEquals((await ask(server, `/${name}`)).headers.get("content-type"), type, name);
  }
});

Deno.test("conditions are evaluated in the order of RFC 9110", async () => {
  await using file = await digits();
  const etag = (await file.ask()).headers.get("etag");
  const cases = [
    [304, { "If-None-Match": etag }],
    [304, { "If-None-Match": `"a,b", W/${etag}` }],
    [304, { "If-None-Match": "*" }],
    [304, { "If-None-Match": etag, Range: "bytes=99-" }],
    [304, { "If-None-Match": etag, "If-Modified-Since": BEFORE }],
    [200, { "If-None-Match": '"other"', "If-Modified-Since": MODIFIED }],
    [304, { "If-Modified-Since": MODIFIED }],
    [304, { "If-Modified-Since": "Sunday, 06-Nov-94 08:49:37 GMT" }],
    [304, { "If-Modified-Since": "Sun Nov  6 08:49:37 1994" }],
    [200, { "If-Modified-Since": BEFORE }],
    [200, { "If-Modified-Since": "2999" }],
    [200, { "If-Match": `"other", ${etag}` }],
    [200, { "If-Match": "*", "If-Unmodified-Since": BEFORE }],
    [412, { "If-Match": `W/${etag}` }],
    [412, { "If-Match": '"other"', "If-None-Match": etag }],
    [412, { "If-Unmodified-Since": BEFORE }],
    [200, { "If-Unmodified-Since": MODIFIED }],
    [200, { "If-Unmodified-Since": "1" }],
    [206, { Range: "bytes=1-", "If-Range": etag }],
    [206, { Range: "bytes=1-", "If-Range": MODIFIED }],
    [200, { Range: "bytes=1-", "If-Range": `W/${etag}` }],
    [200, { Range: "bytes=1-", "If-Range": BEFORE }],
    [200, { Range: "bytes=99-", "If-Range": '"other"' }],
  ];
  for (const [status, headers] of cases) {
    assertEquals((await file.ask(headers)).status, status, JSON.stringify(headers));
  }
});

Deno.test("a 304 keeps what caches need and describes no content", async () => {
  await using file = await digits((res) =>
    res.header("Content-Type", "text/csv").header("Vary", "A")
  );
  const { headers, text } = await file.ask({ "If-None-Match": "*" });
  assertEquals([text, headers.get("content-type"), headers.get("content-length")], [
    "",
    null,
    null,
  ]);
  assertEquals([headers.has("etag"), headers.get("vary")], [true, "A"]);
});

Deno.test("a range gives its bytes, and one that cannot be honoured the whole file", async () => {
  await using file = await digits();
  const parts = {
    "bytes=0-0": ["0", "0-0"],
    "bytes=7-": ["789", "7-9"],
    "bytes=-2": ["89", "8-9"],
    "bytes=-99": ["0123456789", "0-9"],
    [`bytes=8-${"9".repeat(400)}`]: ["89", "8-9"],
    "Bytes=4-5, 2-3,,3-4, 50-": ["2345", "2-5"],
  };
  for (const [range, [text, span]] of Object.entries(parts)) {
    const answer = await file.ask({ Range: range });
    assertEquals([answer.status, answer.text], [206, text], range);
    assertEquals(answer.headers.get("content-range"), `bytes ${span}/10`);
  }
  for (
    const range of ["bytes=0-1,5-6", "bytes=5-2", "bytes=", "bytes=-", "bytes=a-", "lines=1-2"]
  ) {
    const answer = await file.ask({ Range: range });
    assertEquals([answer.status, answer.text], [200, "0123456789"], range);
  }
  for (const range of ["bytes=10-", "bytes=-0", "bytes=10-20,30-"]) {
    const { status, headers } = await file.ask({ Range: range });
    assertEquals([status, headers.get("content-range")], [416, "bytes */10"], range);
  }
  assertEquals((await file.ask({ Range: "bytes=1-2" }, "HEAD")).status, 200);
});

Deno.test("conditions and ranges are ignored for other statuses and methods", async () => {
  const headers = { Range: "bytes=1-2", "If-None-Match": "*" };
  await using page = await digits((res) => res.status(404));
  const missing = await page.ask(headers);
  assertEquals([missing.status, missing.text], [404, "0123456789"]);
  await using file = await digits();
  const put = await file.ask(headers, "PUT");
  assertEquals([put.status, put.text], [200, "0123456789"]);
});

Deno.test("the handler's headers win, and conditions use them", async () => {
  const own = {
    ETag: '"v1"',
    "Content-Type": "a/b",
    "Cache-Control": "private",
    "Accept-Ranges": "none",
  };
  await using file = await digits((res) =>
    Object.entries(own).reduce((r, field) => r.header(...field), res.header("Content-Length", 3))
  );
  const { headers, text } = await file.ask({ Range: "bytes=1-2" });
  assertEquals(text, "0123456789");
  for (const [name, value] of Object.entries(own)) assertEquals(headers.get(name), value);
  assertEquals((await file.ask({ "If-None-Match": '"v1"' })).status, 304);
});

Deno.test("one response follows its file as it changes, empties and vanishes", async () => {
  await using file = await digits();
  const etag = (await file.ask()).headers.get("etag");
  Deno.writeTextFileSync(file.path, "abcdefghij");
  assertEquals((await file.ask({ "If-None-Match": etag })).text, "abcdefghij");
  Deno.truncateSync(file.path);
  const empty = await file.ask({ Range: "bytes=0-" });
  assertEquals([empty.status, empty.headers.get("content-length")], [200, "0"]);
  Deno.removeSync(file.path);
  const gone = await file.ask();
  assertEquals([gone.status, gone.text], [404, '{"detail":"no such file"}']);
});

Deno.test("a file from the future is not dated ahead of the clock", async () => {
  await using file = await digits();
  Deno.utimeSync(file.path, 0, new Date(Date.now() + 86_400_000));
  assert(Date.parse((await file.ask()).headers.get("last-modified")) <= Date.now());
});

Deno.test("a file URL names a file, as an object or as text", async () => {
  using folder = folderOf({ "a b#é.txt": "found" });
  const url = new URL(`file://${folder.path}/a%20b%23é.txt`);
  for (const path of [url, url.href]) {
    await using server = await serve((s) => s.route("GET", "/", () => Response.file(path)));
    assertEquals((await ask(server, "/")).text, "found");
  }
});

testWithPrograms(["mkfifo"], "whatever is not a regular file is a 404", async () => {
  using folder = folderOf({ "a": "", "sub/b": "", "loop": { link: "loop" } });
  await new Deno.Command("mkfifo", { args: [`${folder.path}/fifo`] }).output();
  for (const name of ["fifo", "sub", "loop", "a/b", "a\0", "x".repeat(300)]) {
    const response = Response.file(`${folder.path}/${name}`);
    await using server = await serve((s) => s.route("GET", "/", () => response));
    assertEquals((await ask(server, "/")).status, 404, name);
  }
});

Deno.test("running out of descriptors is a 503", async () => {
  await using file = await digits();
  const error = Object.assign(new Error("Too many open files"), { code: "EMFILE" });
  using _ = replacing(Deno, "open", () => () => Promise.reject(error));
  assertEquals((await file.ask()).status, 503);
});

Deno.test("a missing permission is a 500, and the log names the flag", async () => {
  using folder = folderOf({ "a.txt": "a" });
  const { out, log } = await runModule(
    folder.path,
    ["--allow-net"],
    `await using server = await new Server("127.0.0.1:0", {})
       .route("GET", "/", () => Response.file("a.txt")).listen();
     const answer = await fetch(server.url);
     console.log(await answer.text());`,
  );
  assertEquals(out, '{"detail":"internal server error"}\n');
  assertStringIncludes(log, 'Cannot read "a.txt": Deno may not read it; run with an --allow-read');
});
