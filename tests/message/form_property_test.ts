import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { splitMultipart } from "../../src/body/multipart.ts";
import { splitUrlEncoded } from "../../src/body/url_encoded.ts";
import { checkProperty } from "../support/property.ts";

const name = fc.string({ minLength: 1, unit: fc.constantFrom(..."a \\\";=é日%*'") });
const content = fc.array(fc.constantFrom(0, 10, 13, 45, 255)).map((bytes) => new Uint8Array(bytes));

Deno.test("files that the platform encodes come back with their names and bytes", async () => {
  await checkProperty(fc.asyncProperty(fc.array(fc.tuple(name, name, content)), async (files) => {
    const form = new FormData();
    for (const [field, filename, bytes] of files) form.append(field, new File([bytes], filename));
    const encoded = new Response(form);
    const type = encoded.headers.get("content-type");
    const parts = [...splitMultipart(await encoded.bytes(), type)];
    assertEquals(parts.map((part) => [part.name, part.filename, part.content]), files);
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
