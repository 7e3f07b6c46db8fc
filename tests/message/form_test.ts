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
  await assertRefused(400, "saved as UTF-16LE", "\xff\xfe-\0-\0b\0");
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

Deno.test("a part with no filename is a file where its type is not text", async () => {
  const typed = (type, content) => read(part(`name=a\r\nContent-Type: ${type}`, content) + "--b--");
  for (const type of ["application/octet-stream", "image/svg+xml", "application/pdf"]) {
    assertEquals(await typed(type, "x"), [["a", "blob", type, "x"]]);
  }
  for (const type of ["application/json", "text/csv", "application/graphql"]) {
    assertEquals(await typed(type, "\xc3\xa9"), [["a", "é"]]);
  }
  assertEquals((await typed("application/zip", "PK\xff"))[0].slice(1, 3), [
    "blob",
    "application/zip",
  ]);
  await assertRejects(() => typed("application/json", "\xe9"), HttpError, 'field "a" is not valid');
});

Deno.test("a part's headers may be folded, and others than its three are ignored", async () => {
  const folded = part('\r\n name="a";\r\n\tfilename="my\r\n file"\r\nContent-Type:\r\n text/csv');
  assertEquals(await read(folded + "--b--"), [["a", "my file", "text/csv", "x"]]);
  const others = part("name=a\r\nX-Note: caf\xe9;\r\n filename=no\r\nContent-Length: 9");
  assertEquals(await read(others + "--b--"), [["a", "x"]]);
});

Deno.test("a Content-Transfer-Encoding is undone", async () => {
  const coded = (coding, content, more = "") =>
    part(`name=a${more}\r\nContent-Transfer-Encoding: ${coding}`, content) + "--b--";
  assertEquals(await read(coded("Base64", "Y2Fm\r\nw6k=\r\n")), [["a", "café"]]);
  assertEquals((await read(coded("base64", "aGk", "; filename=f")))[0][3], "hi");
  const owed = "Joe owes =E2=82=\r\n=AC100_+ = 1\r\nnext=";
  assertEquals(await read(coded("quoted-printable", owed)), [["a", "Joe owes €100_+ = 1\r\nnext"]]);
  for (const coding of ["7bit", "8BIT", "binary"]) {
    assertEquals(await read(coded(coding, "=41")), [["a", "=41"]]);
  }
  await assertRefused(400, "is not base64", coded("base64", "a*b"));
  await assertRefused(400, 'Content-Transfer-Encoding "x-uuencode"', coded("x-uuencode", "x"));
});

Deno.test("_charset_ is the charset of names and values, wherever it stands", async () => {
  const charset = (name) => part("name=_charset_", name);
  const fields = part('name="\xe9"', "\x80 5") + part('name=f; filename="r\xe9sum\xe9"') +
    part("name=u\r\nContent-Type: text/plain; charset=utf-8", "\xc3\xa9");
  const entries = [["é", "€ 5"], ["f", "résumé", "application/octet-stream", "x"], ["u", "é"]];
  const label = ["_charset_", "iso-8859-1"];
  assertEquals(await read(charset(label[1]) + fields + "--b--"), [label, ...entries]);
  assertEquals(await read(fields + charset(label[1]) + "--b--"), [...entries, label]);
  assertEquals(await read(fields + "--b--", `${MULTIPART}; charset=windows-1252`), entries);
  assertEquals(await read("a=%E9&_charset_=iso-8859-1", URL_ENCODED), [["a", "é"], label]);
  // The second byte of this character is a backslash.
  const table = part('name=f; filename="\x95\x5c"') + charset("Shift_JIS") + "--b--";
  assertEquals((await read(table))[0][1], "表");
  for (const unusable of ["", "UTF-16", "no such"]) {
    assertEquals((await read(part("name=a", "\xc3\xa9") + charset(unusable) + "--b--"))[0], [
      "a",
      "é",
    ]);
  }
  const mislabelled = [part("name=a", "\xc3\xa9") + "--b--", `${MULTIPART}; charset=iso-8859-1`];
  assertEquals(await read(...mislabelled), [["a", "é"]]);
});

Deno.test("a name in a charset that nothing names is refused, not garbled", async () => {
  for (const parameters of ['name=f; filename="r\xe9sum\xe9"', 'name="\xe9"']) {
    await assertRefused(400, "name or filename is not valid UTF-8", part(parameters) + "--b--");
  }
});

Deno.test("names are read as mail libraries write them", async () => {
  const names = {
    'filename="=?utf-8?B?w6kudHh0?="': "é.txt",
    'filename="=?ISO-8859-1?Q?=E9_a?=\r\n =?utf-8?b?LnR4dA==?="': "é a.txt",
    "filename*=iso-8859-1'fr'%E9+.txt": "é+.txt",
    "filename*1*=%A9; filename*0*=utf-8''%C3; filename*2=\"%41\"": "é%41",
    'filename*0="long"; filename*1="er"': "longer",
    "filename=plain; filename*=ebcdic''%C1": "plain",
    'filename="=?utf-8?B?*?="': "=?utf-8?B?*?=",
    'filename="=?utf-8?Q?a?=.txt"': "=?utf-8?Q?a?=.txt",
  };
  for (const [written, name] of Object.entries(names)) {
    assertEquals((await read(part(`name=f; ${written}`) + "--b--"))[0][1], name, written);
  }
  for (const written of ["name*=utf-8''%C3%A9", 'name="=?utf-8?B?w6k=?="']) {
    assertEquals(await read(part(written) + "--b--"), [["é", "x"]]);
  }
});

Deno.test("a multipart/mixed part is several files of one field", async () => {
  const inner =
    '--c\r\nContent-Disposition: file; filename="1.txt"\r\nContent-Type: text/plain\r\n' +
    "\r\none\r\n--c\r\nContent-Transfer-Encoding: base64\r\n\r\ndHdv\r\n--c--";
  const mixed = (content) => part("name=f\r\nContent-Type: multipart/mixed; boundary=c", content);
  assertEquals(await read(mixed(inner) + part("name=a") + "--b--"), [
    ["f", "1.txt", "text/plain", "one"],
    ["f", "blob", "application/octet-stream", "two"],
    ["a", "x"],
  ]);
  const many = mixed("--c\r\n\r\n\r\n".repeat(6000) + "--c--");
  await assertRefused(413, "over 10000 fields", many + many + "--b--");
});

Deno.test("the bytes of a byte order mark inside a value are text", async () => {
  const latin1 = `${URL_ENCODED}; charset=ISO-8859-1`;
  assertEquals(await read("n=%FF%FEab&%FE%FF=%EF%BB%BF", latin1), [["n", "ÿþab"], ["þÿ", "ï»¿"]]);
  assertEquals(await read("n=%EF%BB%BFab", URL_ENCODED), [["n", "\ufeffab"]]);
  await assertRefused(400, 'field "n" is not valid UTF-8', "n=%FF%FEab", URL_ENCODED);
  const declared = part("name=n\r\nContent-Type: text/plain; charset=latin1", "\xff\xfeab");
  assertEquals(await read(declared + "--b--"), [["n", "ÿþab"]]);
  // As `curl -F "n=<file"` sends a file that Windows saved.
  assertEquals(await read(part("name=n", "\xff\xfea\0b\0") + "--b--"), [["n", "ab"]]);
});
