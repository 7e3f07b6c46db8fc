import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { HttpError } from "../../mod.ts";
import { readForm } from "../../src/body/form.ts";
import { splitUrlEncoded } from "../../src/body/url_encoded.ts";
import { checkProperty } from "../support/property.ts";

const name = fc.string({ minLength: 1, unit: fc.constantFrom(..."a \\\";=é日%*'") });
const content = fc.array(fc.constantFrom(0, 10, 13, 45, 255)).map((bytes) => new Uint8Array(bytes));

/** `[name, text]` for a field, and `[name, filename, bytes]` for a file. */
function entriesOf(body, type) {
  const form = readForm({ body, method: "POST", headers: new Map([["content-type", type]]) });
  return Promise.all(
    Array.from(
      form,
      async ([field, value]) =>
        typeof value === "string" ? [field, value] : [field, value.name, await value.bytes()],
    ),
  );
}

const bytesOf = (text) => Uint8Array.from(text, (byte) => byte.charCodeAt(0));

Deno.test("files that the platform encodes come back with their names and bytes", async () => {
  await checkProperty(fc.asyncProperty(fc.array(fc.tuple(name, name, content)), async (files) => {
    const form = new FormData();
    for (const [field, filename, bytes] of files) form.append(field, new File([bytes], filename));
    const encoded = new Response(form);
    const type = encoded.headers.get("content-type");
    assertEquals(await entriesOf(await encoded.bytes(), type), files);
  }));
});

Deno.test("a URL-encoded form is split as the platform splits it", async () => {
  const unit = fc.constantFrom(..."&=+%?4aFg ", "%C3%A9", "%26", "%3d");
  const decode = (bytes) => new TextDecoder().decode(bytes);
  await checkProperty(fc.property(fc.string({ unit }), (text) => {
    const fields = [...splitUrlEncoded(new TextEncoder().encode(text))];
    assertEquals(fields.map((field) => field.map(decode)), [...new URLSearchParams(`&${text}`)]);
  }));
});

const utf8 = (text) => new TextEncoder().encode(text);
const escaped = (bytes, mark) => bytes.toHex().toUpperCase().replace(/../g, `${mark}$&`);
const SPELLINGS = [
  (key, bytes) => `${key}*=UTF-8''${escaped(bytes, "%")}`,
  (key, bytes) =>
    `${key}*0*=utf-8'en'${escaped(bytes.slice(0, 1), "%")};\r\n ${key}*1*=${
      escaped(bytes.slice(1), "%")
    }`,
  (key, bytes) => `${key}="=?utf-8?B?${bytes.toBase64()}?="`,
  (key, bytes) => `${key}="=?utf-8?Q?${escaped(bytes, "=")}?="`,
];
const CODINGS = {
  binary: (bytes) => String.fromCharCode(...bytes),
  base64: (bytes) => bytes.toBase64().replace(/.{4}/g, "$&\r\n"),
  "quoted-printable": (bytes) => escaped(bytes, "=").replace(/.{6}/g, "$&=\r\n"),
};

Deno.test("a file is the same in each spelling of its names and coding of its bytes", async () => {
  const ways = [fc.constantFrom(...SPELLINGS), fc.constantFrom(...Object.keys(CODINGS))];
  await checkProperty(
    fc.asyncProperty(
      name,
      name,
      content,
      ...ways,
      async (field, filename, bytes, spell, coding) => {
        const body = `--b\r\nContent-Disposition: form-data; ${spell("name", utf8(field))};\r\n\t` +
          `${spell("filename", utf8(filename))}\r\nContent-Transfer-Encoding: ${coding}\r\n\r\n` +
          `${CODINGS[coding](bytes)}\r\n--b--`;
        const entries = await entriesOf(bytesOf(body), "multipart/form-data; boundary=b");
        assertEquals(entries, [[field, filename, bytes]]);
      },
    ),
  );
});

const WORDS = [
  ..."\r\n \t;=\"\\*'%&+?\0\xff\xe9",
  ..."\r\n|\r\n |\r\n\r\n|--|\xff\xfe|\xef\xbb\xbf|\xff\xfe\0\0|%FF%FE|%E9|=\r\n|YQ==|_charset_"
    .split("|"),
  ..."utf-8|utf-16|latin1|shift_jis|replacement|iso-2022-kr|utf-8''|=?utf-8?B?|=?x?q?|?=".split(
    "|",
  ),
  ..."; name=|; name*=|; filename=|; filename*=|; filename*0*=|; filename*1=|; charset=".split("|"),
  ...["text/plain", "image/png", "a/b", "multipart/mixed; boundary=c"].map((type) =>
    `\r\nContent-Type: ${type}`
  ),
  ...["base64", "quoted-printable"].map((coding) => `\r\nContent-Transfer-Encoding: ${coding}`),
  ..."\r\n--b\r\n|--c\r\n|\r\n--c--|&_charset_=".split("|"),
];

Deno.test("any form is read, or refused as the client's fault", async () => {
  const noise = fc.string({ unit: fc.constantFrom(...WORDS), maxLength: 8 });
  const part = fc.tuple(noise, noise).map(([head, value]) =>
    `--b\r\nContent-Disposition: form-data; name=${head}\r\n\r\n${value}\r\n`
  );
  const form = fc.oneof(
    fc.tuple(
      fc.array(part, { maxLength: 3 }).map((parts) => `${parts.join("")}--b--`),
      fc.constant("multipart/form-data; boundary=b"),
    ),
    fc.tuple(noise, fc.constant("application/x-www-form-urlencoded")),
  );
  const charset = fc.constantFrom("", "; charset=latin1", "; charset=utf-16", "; charset=x");
  await checkProperty(
    fc.asyncProperty(form, charset, async ([body, type], parameter) => {
      try {
        await entriesOf(bytesOf(body), type + parameter);
      } catch (error) {
        assert(error instanceof HttpError && [400, 415].includes(error.status), error.stack);
      }
    }),
    2000,
  );
});
