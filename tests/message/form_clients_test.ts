// Forms and cookies as curl and Chromium really send them.
import { assertEquals } from "@std/assert";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { Html, Json, Response } from "../../mod.ts";
import { folderOf, patterned, serve } from "../files/fixtures.ts";
import { testInBrowser } from "../support/browser.ts";
import { testWithPrograms } from "../support/needs.ts";
import { runProgram } from "../support/program.ts";

const NAMES = ["résumé 日本😀.txt", 'say "hi".txt', "a;b=c.txt", "50%.txt", "back\\slash\\"];
const BYTES = patterned(3_000_000);

const PAGE = Html(`<form method="post">
  <input name="é;[]" value="a+b &amp; ü"><textarea name="text">1\n2</textarea>
  <input type="file" name="files" multiple><input type="file" name="none">
  <button id="plain">Send</button>
  <button id="multipart" formenctype="multipart/form-data">Send</button></form>`);

function digest(bytes) {
  return createHash("sha256").update(bytes).digest("hex");
}

function echo(options) {
  const describe = async ([name, value]) =>
    typeof value === "string" ? [name, value] : [name, value.name, digest(await value.bytes())];
  return serve((s) =>
    s.route("GET", "/", () => Response.ok(PAGE))
      .route("POST", "/", async (_, req) =>
        Response.ok(Json(await Promise.all([...await req.form()].map(describe)))))
      .route("GET", "/set", () =>
        Response.ok("").cookie("a", 'é; "b"').cookie("__Host-b", "2"))
      .route("GET", "/unset", () =>
        Response.ok("").cookie("a", null))
      .route("GET", "/get", (_, req) =>
        Response.ok(Json(["a", "__Host-b", "script"].map((name) =>
          req.cookie(name)
        )))), options);
}

async function run(program, ...args) {
  const { stdout, stderr, code } = await runProgram(program, args);
  assertEquals(code, 0, stderr);
  return stdout;
}

function curl(...args) {
  return run("curl", "-sS", "--noproxy", "*", ...args);
}

testWithPrograms(["curl"], "curl's forms arrive intact", async () => {
  using folder = folderOf({ "big": BYTES, "empty": "" });
  await using server = await echo();
  const send = async (...args) => JSON.parse(await curl(...args, String(server.url)));

  assertEquals(await send("-d", "a=1", "--data-urlencode", "b=é &+"), [["a", "1"], ["b", "é &+"]]);
  const files = NAMES.flatMap((
    name,
  ) => ["-F", `f=@${folder.path}/empty;filename=${JSON.stringify(name)}`]);
  const empties = NAMES.map((name) => ["f", name, digest("")]);
  assertEquals(await send(...files), empties);
  for (const framing of [[], ["-H", "Transfer-Encoding: chunked"]]) {
    assertEquals(await send("-F", "é=ü", "-F", `f=@${folder.path}/big`, ...framing), [
      ["é", "ü"],
      ["f", "big", digest(BYTES)],
    ]);
  }
});

testWithPrograms(["curl", "openssl"], "a cookie set over TLS is secure", async () => {
  using folder = folderOf({});
  const [cert, key] = [`${folder.path}/cert`, `${folder.path}/key`];
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test " +
    "-addext subjectAltName=IP:127.0.0.1";
  await run("openssl", ...request.split(" "), "-out", cert, "-keyout", key);
  await using server = await echo({
    tls: { cert: Deno.readTextFileSync(cert), key: Deno.readTextFileSync(key) },
  });
  const head = await curl("-i", "--cacert", cert, String(new URL("/set", server.url)));
  assertEquals(
    /^set-cookie: a=.*?; (.*)/im.exec(head)[1],
    "Path=/; HttpOnly; SameSite=Lax; Secure",
  );
});

testInBrowser("Chromium's forms and cookies arrive intact", async (browser) => {
  await using server = await echo();
  const page = await browser.newPage();
  const visit = async (path) => await (await page.goto(String(new URL(path, server.url)))).text();
  const submit = async (button, files) => {
    await visit("/");
    await page.setInputFiles("[name=files]", files);
    const [answer] = await Promise.all([page.waitForNavigation(), page.click(button)]);
    return await answer.json();
  };

  const texts = [["é;[]", "a+b & ü"], ["text", "1\r\n2"]];
  assertEquals(await submit("#plain", []), [...texts, ["files", ""], ["none", ""]]);
  const files = NAMES.map((name, i) => ({
    name,
    mimeType: "text/plain",
    buffer: Buffer.from(BYTES.subarray(0, i * 50_000)),
  }));
  assertEquals(await submit("#multipart", files), [
    ...texts,
    ...files.map(({ name, buffer }) => ["files", name, digest(buffer)]),
    ["none", "", digest("")],
  ]);

  await visit("/set");
  assertEquals(await page.evaluate("document.cookie"), "");
  await page.evaluate(`document.cookie = "script=café"`);
  assertEquals(JSON.parse(await visit("/get")), ['é; "b"', "2", "café"]);
  await visit("/unset");
  assertEquals(JSON.parse(await visit("/get")), [null, "2", "café"]);
});
