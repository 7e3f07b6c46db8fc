import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { Group, HttpError, Middleware, Response, staticFiles } from "../../mod.ts";
import { ask, folderOf, replacing, runModule, serve } from "../files/fixtures.ts";

const FILES = {
  "outside.txt": "secret",
  "public-old/a.txt": "secret",
  "public/index.html": "home",
  "public/a.txt": "a",
  "public/café 50%+#?.txt": "odd",
  "public/%2F.txt": "percent",
  "public/docs/index.html": "docs",
  "public/é ?/index.html": "accent",
  "public/bare/b.css": "b",
  "public/admin/keys.txt": "secret",
  "public/guarded.txt": "secret",
  "public/.env": "secret",
  "public/.git/config": "secret",
  "public/latest": { link: "docs" },
  "public/alias.css": { link: "a.txt" },
  "public/out.txt": { link: "../outside.txt" },
  "public/up": { link: ".." },
  "public/sibling": { link: "../public-old" },
  "public/env.txt": { link: ".env" },
  "public/git": { link: ".git" },
  "public/.hidden": { link: "a.txt" },
  "public/trap/index.html": { link: "../../outside.txt" },
  "public/loop": { link: "loop" },
  "public/dangling": { link: "nothing" },
  "current": { link: "public" },
};

function refuse() {
  throw new HttpError(403);
}

async function site(prefix, options, root = "public") {
  const folder = folderOf(FILES);
  const server = await serve((s) =>
    s.route(staticFiles(prefix, `${folder.path}/${root}`, options))
      .route("GET", "/api", () => Response.ok("api"))
  );
  return {
    path: folder.path,
    ask: (...request) => ask(server, ...request),
    async [Symbol.asyncDispose]() {
      await server.shutdown();
      folder[Symbol.dispose]();
    },
  };
}

for (const prefix of ["/", "/assets", "/assets/"]) {
  const base = prefix.replace(/\/$/, "");

  Deno.test(`files, index pages and inner links are served under ${prefix}`, async () => {
    await using server = await site(prefix);
    const texts = {
      "/": "home",
      "/a.txt?v=2": "a",
      "/%61.txt": "a",
      "/docs/": "docs",
      "/latest/": "docs",
      "/caf%C3%A9%2050%25+%23%3F.txt": "odd",
      "/café%2050%+%23%3f.txt": "odd",
      "/%252F.txt": "percent",
    };
    for (const [path, text] of Object.entries(texts)) {
      assertEquals((await server.ask(base + path)).text, text, path);
    }
    assertEquals((await server.ask("/api")).text, "api");
    const { headers } = await server.ask(`${base}/alias.css`);
    assertEquals(headers.get("content-type"), "text/css; charset=utf-8");
    assertEquals((await server.ask(`${base}/docs/`, { Range: "bytes=1-2" })).text, "oc");
    assertEquals((await server.ask(`${base}/a.txt`, {}, "DELETE")).status, 405);
  });

  Deno.test(`nothing hidden, outside or spelt another way is served under ${prefix}`, async () => {
    await using server = await site(prefix);
    const refusals = {
      400: String.raw`/..%2Foutside.txt /%2e%2e%2foutside.txt /..\outside.txt /..%5Coutside.txt
        /docs%2F..%2Fguarded.txt /.%2Fguarded.txt /%c0%ae%c0%ae/outside.txt /%E9`,
      404: String.raw`/../outside.txt /%2e%2e/outside.txt /%252e%252e/outside.txt /.env /%2eenv
        /.git/config /.git /.hidden /out.txt /up/outside.txt /up/ /sibling/a.txt /env.txt
        /git/config /trap/ /trap /trap/index.html /loop /dangling /bare /bare/ /a.txt/b
        /guarded.txt/ /guarded.txt/. /guarded.txt%2F //guarded.txt /%2Fguarded.txt /guarded.txt%00
        /guarded.txt. /guarded.txt%20 /GUARDED.TXT /admin%2Fkeys.txt /admin\keys.txt
        //admin/keys.txt /docs// /docs%2F // /${"x".repeat(300)} ${"/x".repeat(5000)}
        /${server.path}/outside.txt`,
    };
    for (const [status, paths] of Object.entries(refusals)) {
      for (const path of paths.split(/\s+/)) {
        assertEquals((await server.ask(base + path)).status, Number(status), path);
      }
    }
  });
}

Deno.test("guards cover every spelling that is served, also in a mounted group", async () => {
  using folder = folderOf(FILES);
  const group = new Group()
    .middleware(new Middleware("/s/admin/*", refuse))
    .middleware(new Middleware("GET", "/s/guarded.txt", refuse))
    .route(staticFiles("/s", `${folder.path}/public`));
  await using server = await serve((s) => s.mount("/v1", group));
  for (const path of ["guarded.txt", "%67uarded.txt", "docs/../guarded.txt", "%61dmin/keys.txt"]) {
    for (const method of ["GET", "HEAD"]) {
      assertEquals((await ask(server, `/v1/s/${path}`, {}, method)).status, 403, path);
    }
  }
  assertEquals((await ask(server, "/v1/s/a.txt")).text, "a");
  assertEquals((await ask(server, "/v1/s/docs")).headers.get("location"), "/v1/s/docs/");
});

Deno.test("a folder has one address, to which the others redirect with their query", async () => {
  await using server = await site("/assets");
  const locations = {
    "/assets": "/assets/",
    "/assets/docs?a=1&b=%2F": "/assets/docs/?a=1&b=%2F",
    "/assets/docs/index.html?a": "/assets/docs/?a",
    "/assets/%C3%A9%20%3F": "/assets/%C3%A9%20%3F/",
    "//example.test/../../assets/docs": "/assets/docs/",
    "http://example.test/assets/docs": "/assets/docs/",
  };
  for (const [target, location] of Object.entries(locations)) {
    const { status, headers } = await server.ask(target);
    assertEquals([status, headers.get("location")], [301, location], target);
  }
});

Deno.test("no redirect leads to another host", async () => {
  await using server = await site("/");
  for (const target of ["//docs", "/\\docs", "/%2Fdocs", "/.//docs", "//example.test/../docs"]) {
    assertEquals((await server.ask(target)).status, 404, target);
  }
  using folder = folderOf({ "index.html": "" });
  await using tenants = await serve((s) => s.route(staticFiles("/:tenant", folder.path)));
  assertEquals(
    (await ask(tenants, "/\\example.test")).headers.get("location"),
    "/%5Cexample.test/",
  );
});

Deno.test("on a disk that ignores case and Unicode form, only the stored name is served", async () => {
  await using server = await site("/");
  const stored = (path) =>
    server.path + path.slice(server.path.length).normalize("NFC").toLowerCase();
  const folding = (call) => (path) => call(stored(path));
  using _stat = replacing(Deno, "stat", folding);
  using _lstat = replacing(Deno, "lstat", folding);
  using _open = replacing(Deno, "open", folding);
  using _readDir = replacing(Deno, "readDir", folding);
  using _realPath = replacing(
    Deno,
    "realPath",
    (call) => (path) => call(stored(path)).then(() => path),
  );
  for (const path of ["/GUARDED.TXT", "/Guarded.txt", "/ADMIN/keys.txt", "/e%CC%81%20%3F/"]) {
    assertEquals((await server.ask(path)).status, 404, path);
  }
  assertEquals((await server.ask("/bare/b.css")).text, "b");
  assertEquals((await server.ask("/%C3%A9%20%3F/")).text, "accent");
});

Deno.test("names that differ only in case are both served where the disk has both", async () => {
  using folder = folderOf({ "a.txt": "lower", "A.TXT": "upper" });
  await using server = await serve((s) => s.route(staticFiles("/", folder.path)));
  for (const { name } of Deno.readDirSync(folder.path)) {
    const { text } = await ask(server, `/${name}`);
    assertEquals(text, Deno.readTextFileSync(`${folder.path}/${name}`));
  }
});

Deno.test("the index page can be another file, or none", async () => {
  await using other = await site("/", { index: "b.css" });
  assertEquals((await other.ask("/bare/")).text, "b");
  await using none = await site("/", { index: null });
  assertEquals((await none.ask("/docs/")).status, 404);
  assertEquals((await none.ask("/docs/index.html")).text, "docs");
});

Deno.test("the fallback answers for pages, not for scripts, API calls or dotfiles", async () => {
  await using server = await site("/", { fallback: "./index.html" });
  const page = { Accept: "text/html,application/xhtml+xml,*/*;q=0.8" };
  for (
    const request of [["/users/7"], ["/users/j.doe", page], ["/bare/", page], ["/out.txt", page]]
  ) {
    const { status, text, headers } = await server.ask(...request);
    assertEquals([status, text, headers.get("vary")], [200, "home", "Accept"], request[0]);
  }
  const json = { Accept: "application/json, */*" };
  for (const request of [["/app.js", { Accept: "*/*" }], ["/api/typo", json], ["/.env", page]]) {
    assertEquals((await server.ask(...request)).status, 404, request[0]);
  }
  assertEquals((await server.ask("/a.txt", page)).text, "a");
});

Deno.test("cacheControl is one value, or one for each file", async () => {
  const valueAt = async (server, path) => (await server.ask(path)).headers.get("cache-control");
  await using fixed = await site("/", { cacheControl: "max-age=60" });
  assertEquals(await valueAt(fixed, "/a.txt"), "max-age=60");
  await using each = await site("/s", { cacheControl: (path) => path, fallback: "index.html" });
  assertEquals(await valueAt(each, "/s/bare/b.css"), "bare/b.css");
  assertEquals(await valueAt(each, "/s/docs/"), "docs/index.html");
  assertEquals(await valueAt(each, "/s/missing"), "index.html");
});

Deno.test("the root may be a dot folder, or a link that moves", async () => {
  await using dotted = await site("/.well-known", {}, "public/.git");
  assertEquals((await dotted.ask("/.well-known/config")).status, 200);
  await using server = await site("/", {}, "current");
  assertEquals((await server.ask("/")).text, "home");
  Deno.removeSync(`${server.path}/current`);
  assertEquals((await server.ask("/")).status, 404);
  Deno.symlinkSync("public/docs", `${server.path}/current`);
  assertEquals((await server.ask("/")).text, "docs");
});

Deno.test("permission to read the root is enough, be it relative or a link", async () => {
  using folder = folderOf(FILES);
  for (const root of ["public", "./current/", `${folder.path}/public`]) {
    const { out, log } = await runModule(
      folder.path,
      ["--allow-net", `--allow-read=${root}`],
      `await using server = await new Server("127.0.0.1:0", {})
         .route(staticFiles("/", "${root}")).listen();
       for (const path of ["/", "/a.txt", "/latest", "/out.txt", "/up/", "/missing"]) {
         console.log("%s", (await fetch(new URL(path, server.url), { method: "HEAD" })).status);
       }`,
    );
    assertEquals([out, log], ["200\n200\n200\n404\n404\n404\n", ""], root);
  }
  const { log } = await runModule(folder.path, [], `staticFiles("/", "public");`);
  assertStringIncludes(log, "run with an --allow-read flag");
});

Deno.test("a bad prefix, root or option is refused at once", () => {
  using folder = folderOf({ "a.txt": "" });
  const { path } = folder;
  const cases = [
    [["./public", "/assets"], 'the prefix must start with "/"'],
    [["/assets/*", path], "have no wildcard"],
    [["/"], "expected a path or a file URL"],
    [["/", ""], "name a folder"],
    [["/", new URL("https://example.test/")], "expected a path or a file URL"],
    [["/", `${path}/typo`], "there is no such folder"],
    [["/", `${path}/a.txt`], "use Response.file"],
    [["/", path, { fallbak: "a.txt" }], 'did you mean "fallback"'],
    [["/", path, { fallback: true }], "fallback must be a path below the root"],
    [["/", path, { fallback: "../a.txt" }], "fallback must be a path below the root"],
    [["/", path, { index: false }], "index must be a file name"],
    [["/", path, { cacheControl: 60 }], "cacheControl must be a header value"],
    [["/", path, { cacheControl: "a\r\nb" }], "cannot hold line breaks"],
  ];
  for (const [args, message] of cases) assertThrows(() => staticFiles(...args), Error, message);
});

Deno.test("the fallback answers for an address that can name no file, and shows none", async () => {
  await using server = await site("/", { fallback: "index.html" });
  const page = { Accept: "text/html" };
  for (const path of ["/package/%40scope%2Fname", "/admin%2Fkeys.txt", "/a//b", "/q/a%5Cb%0A"]) {
    const { status, text } = await server.ask(path, page);
    assertEquals([status, text], [200, "home"], path);
  }
  for (const path of ["/.git%2Fconfig", "/docs%2F.env", "/x%5C.env"]) {
    assertEquals((await server.ask(path, page)).status, 404, path);
  }
  assertEquals((await server.ask("/admin%2Fkeys.txt")).status, 404);
});

for (const fallback of [null, "index.html"]) {
  Deno.test(`a folder claims only the paths that it has, with fallback ${fallback}`, async () => {
    using folder = folderOf(FILES);
    const made = () => Response.created();
    const app = new Group().route(staticFiles("/", `${folder.path}/public`, { fallback }))
      .route("POST", "/api/orders", made).route("POST", "/docs/", made).route("GET", "/api", made);
    await using server = await serve((s) => s.mount("/", app).mount("/:tenant/app", app));
    for (const base of ["", "/t/app"]) {
      const answer = async (method, path, fields = {}) => {
        const { status, headers } = await ask(server, base + path, fields, method);
        return [status, headers.get("allow")];
      };
      for (const path of ["/api/missing", "/.env", "/x%E9", "/api/orders/1"]) {
        assertEquals(await answer("POST", path), [404, null], path);
      }
      assertEquals(await answer("OPTIONS", "/api/missing"), [404, null]);
      assertEquals(await answer("POST", "/a.txt"), [405, "GET, HEAD, OPTIONS"]);
      assertEquals(await answer("POST", "/api"), [405, "GET, HEAD, OPTIONS"]);
      for (const method of ["GET", "HEAD", "PUT"]) {
        const html = { Accept: "text/html" };
        assertEquals(await answer(method, "/api/orders", html), [405, "POST, OPTIONS"]);
      }
      assertEquals(await answer("GET", "/docs/"), [200, null]);
      assertEquals(await answer("PUT", "/docs/"), [405, "POST, GET, HEAD, OPTIONS"]);
      const navigation = { Accept: "text/html", "Sec-Fetch-Mode": "navigate" };
      assertEquals((await answer("GET", "/api/orders", navigation))[0], fallback ? 200 : 405);
    }
  });
}

Deno.test("a route that takes every path does not hide the fallback", async () => {
  using folder = folderOf(FILES);
  await using server = await serve((s) =>
    s.route(staticFiles("/", `${folder.path}/public`, { fallback: "index.html" }))
      .route("POST", "/*", refuse).route("OPTIONS", "/users/*", refuse)
  );
  assertEquals((await ask(server, "/users/7")).text, "home");
});
