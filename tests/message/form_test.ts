import { assertEquals, assertRejects } from "@std/assert";
import { HttpError, parseRequest } from "../../mod.ts";

const URL_ENCODED = "application/x-www-form-urlencoded";
const MULTIPART = "multipart/form-data; boundary=b";

/** The entries of a form whose body has one byte for each character. */
async function read(body, type = MULTIPART) {
  const field = type === null ? "" : `Content-Type: ${type}\r\n`;
  const text = `POST / HTTP/1.1\r\n${field}Content-Length: ${body.length}\r\n\r\n${body}`;
  const form = await parseRequest(Uint8Array.from(text, (byte) => byte.charCodeAt(0))).form();
  return Promise.all(
    [...form].map(async ([name, value]) =>
      typeof value === "string" ? [name, value] : [name, value.name, value.type, await value.text()]
    ),
  );
}

function part(parameters, content = "x") {
  return `--b\r\nContent-Disposition: form-data; ${parameters}\r\n\r\n${content}\r\n`;
}

async function assertRefused(status, detail, ...request) {
  assertEquals((await assertRejects(() => read(...request), HttpError, detail)).status, status);
}

Deno.test("a URL-encoded form keeps order, repeats and odd escapes", async () => {
  assertEquals(await read("?q=x+y&b=1%2B2&b=%C3%A9&c=50%&__proto__", URL_ENCODED), [
    ["?q", "x y"],
    ["b", "1+2"],
    ["b", "é"],
    ["c", "50%"],
    ["__proto__", ""],
  ]);
  assertEquals(await read("", "Application/X-WWW-Form-URLEncoded;charset=UTF-8"), []);
});

Deno.test("form text follows a byte order mark or a charset", async () => {
  assertEquals(await read("\xef\xbb\xbfa=\xc3\xa9", URL_ENCODED), [["a", "é"]]);
  const latin1 = part("name=a\r\nContent-Type: text/plain; charset=ISO-8859-1", "\xe9");
  assertEquals(await read(latin1 + "--b--"), [["a", "é"]]);
  await assertRefused(400, "not valid UTF-8", part("name=a", "\xe9") + "--b--");
});

Deno.test("escapes are in the declared charset, and a 400 where they are not valid", async () => {
  const declared = (charset) => `${URL_ENCODED}; charset=${charset}`;
  assertEquals(await read("%E9=caf%E9+\xe9", declared("ISO-8859-1")), [["é", "café é"]]);
  assertEquals(await read("a=%83e%83X%83g", declared("Shift_JIS")), [["a", "テスト"]]);
  await assertRefused(400, "not valid UTF-8", "a=caf%E9", URL_ENCODED);
  await assertRefused(415, "not supported", "a=1", declared("ebcdic"));
});

Deno.test("a URL-encoded form that an editor saved is the same form", async () => {
  const wide = "a=%C3%A9&b=2%0A\r\n".replace(/./gs, "$&\0");
  const ended = ["\n", "\r\n", "\n\n  \n"].map((end) => `a=%C3%A9&b=2%0A${end}`);
  const entries = [["a", "é"], ["b", "2\n"]];
  for (const body of [...ended, `\xff\xfe${wide}`]) {
    assertEquals(await read(body, URL_ENCODED), entries);
  }
  assertEquals(await read(wide, `${URL_ENCODED}; charset=utf-16le`), entries);
  assertEquals(await read("a=1\n2 ", URL_ENCODED), [["a", "1\n2 "]]);
});

Deno.test("neither a byte order mark nor a stray line end loses a multipart field", async () => {
  const body = part("name=a") + part("name=c") + "--b--";
  for (const saved of [`\xef\xbb\xbf${body}`, `\n${body}\n`]) {
    assertEquals(await read(saved), [["a", "x"], ["c", "x"]]);
  }
  for (const { index } of body.matchAll(/\r/g)) {
    await assertRefused(400, "the form is malformed", body.slice(0, index) + body.slice(index + 1));
  }
});

Deno.test("file names are read as browsers and libraries write them", async () => {
  const names = {
    '"a;b=c.txt"': "a;b=c.txt",
    '"x; name=other"': "x; name=other",
    '"a%22b%0A 50%25.txt"': 'a"b\n 50%25.txt',
    '"a\\"; b\\\\.txt"': 'a"; b\\.txt',
    '"C:\\dir\\"': "C:\\dir\\",
    '"\xc3\xa9.txt"': "é.txt",
    "plain.txt ": "plain.txt",
    "\"e.txt\"; filename*=UTF-8''%C3%A9.txt": "é.txt",
    '""': "",
  };
  for (const [written, name] of Object.entries(names)) {
    const entries = await read(part(`name="f"; filename=${written}`) + "--b--");
    assertEquals(entries, [["f", name, "application/octet-stream", "x"]], written);
  }
});

Deno.test("a preamble, padding, an epilogue and near boundaries are told apart", async () => {
  const content = "--b\r\n--bx\r\n--b--x\r\n\r\n";
  const body = "preamble\r\n" + part("name=a", "1" + content) +
    "--b \t\r\ncontent-type: text/plain\r\ncontent-disposition:form-data;NAME=empty\r\n" +
    "\r\n--b--\r\nepilogue";
  const type = 'Multipart/Form-Data; charset=utf-8; Boundary="b"';
  assertEquals(await read(body, type), [["a", "1" + content], ["empty", ""]]);
  assertEquals(await read("--b--\r\n"), []);
});

Deno.test("a multipart form that is cut short anywhere is a 400", async () => {
  const body = part("name=a") + part("name=f; filename=f") + "--b--";
  for (let length = 0; length < body.length; length++) {
    await assertRefused(400, "the form is malformed", body.slice(0, length));
  }
});

Deno.test("a broken form is refused with its cause", async () => {
  await assertRefused(415, "expected a form", "{}", "application/json");
  await assertRefused(415, "expected a form", "a=1", null);
  await assertRefused(400, "has no boundary", part("name=a") + "--b--", "multipart/form-data");
  await assertRefused(400, "ended by CRLF", part("name=a").replaceAll("\r", "") + "--b-");
  await assertRefused(400, "no Content-Disposition", part("filename=a") + "--b--");
  await assertRefused(400, "empty line", "--b\r\nContent-Disposition: form-data\r\n--b--");
  await assertRefused(400, "16384 bytes", part("name=" + "a".repeat(20_000)) + "--b--");
  await assertRefused(400, "filename*", part("name=a; filename*=utf-8''%E9") + "--b--");
});

Deno.test("a form may have 10,000 fields and no more", async () => {
  const forms = [
    (count) => [Array(count).fill("a").join("&"), URL_ENCODED],
    (count) => [part("name=a").repeat(count) + "--b--"],
  ];
  for (const formOf of forms) {
    assertEquals((await read(...formOf(10_000))).length, 10_000);
    await assertRefused(413, "over 10000 fields", ...formOf(10_001));
  }
});

Deno.test("a form that was sent with GET is told where its fields are", async () => {
  const req = parseRequest(new TextEncoder().encode("GET /?a=1 HTTP/1.1\r\n\r\n"));
  await assertRejects(() => req.form(), HttpError, "fields are in the query");
});
