// Files too big for the socket's buffers. The sanitizers fail a test that leaves one open.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { Buffer } from "node:buffer";
import { Response, Server } from "../../mod.ts";
import { captureLog } from "../support/serve.ts";
import { ask, begin, folderOf, patterned, replacing, serve } from "./fixtures.ts";

const BIG = patterned(24 * 1024 * 1024 + 7);

async function bigFile() {
  const folder = folderOf({ "big.bin": BIG });
  const path = `${folder.path}/big.bin`;
  Deno.utimeSync(path, 1000, 1000);
  const server = await serve((s) =>
    s.route("GET", "/", () => Response.file(path)).route("GET", "/ping", () => Response.ok("pong"))
  );
  return {
    path,
    addr: server.addr,
    async [Symbol.asyncDispose]() {
      await server.shutdown();
      folder[Symbol.dispose]();
    },
  };
}

/** `closed` resolves when the next file that is opened has been closed. */
function watchClose() {
  const { promise, resolve } = Promise.withResolvers();
  const patch = replacing(Deno, "open", (open) => async (path) => {
    const file = await open(path), close = file.close.bind(file);
    return Object.assign(file, { close: () => resolve(close()) });
  });
  return { closed: promise, ...patch };
}

Deno.test("a big file arrives whole, while others are answered", async () => {
  await using file = await bigFile();
  const download = await begin(file, "/");
  assertEquals((await ask(file, "/ping")).text, "pong");
  const { headers, body } = await download.finish();
  assertEquals(headers.get("content-length"), String(BIG.length));
  assertEquals(Buffer.compare(body, BIG), 0);
});

Deno.test("a long range is streamed from its offset", async () => {
  await using file = await bigFile();
  const { status, body } = await ask(file, "/", { Range: "bytes=1000001-1999999" });
  assertEquals([status, Buffer.compare(body, BIG.subarray(1000001, 2000000))], [206, 0]);
});

Deno.test("a range past 4 GiB is found", async () => {
  await using file = await bigFile();
  using handle = Deno.openSync(file.path, { write: true });
  handle.seekSync(5e9, Deno.SeekMode.Start);
  handle.writeSync(new TextEncoder().encode("end"));
  const { headers, text } = await ask(file, "/", { Range: "bytes=-3" });
  assertEquals(text, "end");
  assertEquals(headers.get("content-range"), "bytes 5000000000-5000000002/5000000003");
});

Deno.test("the file is closed after an answer that does not send it", async () => {
  await using file = await bigFile();
  const cases = [
    [200, {}, "HEAD"],
    [304, { "If-None-Match": "*" }],
    [412, { "If-Match": '"other"' }],
    [416, { Range: "bytes=99999999-" }],
  ];
  for (const [status, ...request] of cases) {
    using watch = watchClose();
    assertEquals((await ask(file, "/", ...request)).status, status);
    await watch.closed;
  }
});

Deno.test("the file is closed when its client leaves midway", async () => {
  await using file = await bigFile();
  using watch = watchClose();
  (await begin(file, "/")).leave();
  await watch.closed;
  assertEquals((await ask(file, "/ping")).text, "pong");
});

Deno.test("server.fetch closes the file for HEAD and for a cancelled body", async () => {
  using folder = folderOf({ "big.bin": BIG });
  const server = new Server("127.0.0.1:0", {})
    .route("GET", "/", () => Response.file(`${folder.path}/big.bin`));
  for (const method of ["HEAD", "GET"]) {
    using watch = watchClose();
    const answer = await server.fetch(new Request("http://localhost/", { method }));
    assertEquals(answer.headers.get("content-length"), String(BIG.length));
    await answer.body?.cancel();
    await watch.closed;
  }
});

const HARMLESS = {
  "removed": (path) => Deno.removeSync(path),
  "appended to": (path) => Deno.writeTextFileSync(path, "more", { append: true }),
  "renamed over": (path) => {
    Deno.writeTextFileSync(`${path}.new`, "new");
    Deno.renameSync(`${path}.new`, path);
  },
};
for (const [what, change] of Object.entries(HARMLESS)) {
  Deno.test(`a download ends as it began when its file is ${what}`, async () => {
    await using file = await bigFile();
    const download = await begin(file, "/");
    change(file.path);
    assertEquals(Buffer.compare((await download.finish()).body, BIG), 0);
  });
}

const HARMFUL = {
  "cut short": (path) => Deno.truncateSync(path, 1000),
  "overwritten": (path) => Deno.writeFileSync(path, new Uint8Array(BIG.length)),
};
for (const [what, change] of Object.entries(HARMFUL)) {
  Deno.test(`a download is broken off when its file is ${what}`, async () => {
    using log = captureLog();
    await using file = await bigFile();
    const download = await begin(file, "/", { Connection: "keep-alive" });
    change(file.path);
    assert((await download.finish()).body.length < BIG.length);
    assertStringIncludes(log.text, "it changed while it was being sent");
  });
}
