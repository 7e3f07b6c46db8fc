import * as fc from "fast-check";
import { assert, assertEquals } from "@std/assert";
import { HttpError, parseRequest, RequestParser } from "../../mod.ts";
import { RequestReader } from "../../src/http1/reader.ts";
import { encodePath, pathOf } from "../../src/http/target.ts";
import { checkProperty } from "../support/property.ts";
import { mutatedText, pipeline, sizes, validRequest } from "./arbitraries.ts";
import { bytesOf, cut, describe, outcomeOf } from "./outcome.ts";

const joined = (requests) => bytesOf(requests.map(({ text }) => text).join(""));

Deno.test("any split of valid requests gives those requests", () => {
  checkProperty(fc.property(pipeline, sizes, (valid, sizes) => {
    const requests = valid.map(({ request }) => request);
    assertEquals(outcomeOf(cut(joined(valid), sizes)), { requests, error: null });
  }));
});

Deno.test("reading straight into the reader's space, as a server does, gives the same", () => {
  checkProperty(fc.property(pipeline, sizes, (valid, sizes) => {
    const bytes = joined(valid), reader = new RequestReader(64 * 1024), requests = [];
    let incoming = null;
    const takeOne = () => {
      if (incoming === null && (incoming = reader.readHead())) reader.beginBody(incoming, Infinity);
      if (incoming === null || !reader.readBody(incoming)) return false;
      requests.push(incoming);
      incoming = null;
      return true;
    };
    for (let start = 0, i = 0; start < bytes.length; i++) {
      const space = reader.space();
      assert(space.length > 0);
      // A read may be under way while what came before it is parsed.
      while (takeOne());
      const piece = bytes.subarray(start, start + Math.min(space.length, sizes[i % sizes.length]));
      space.set(piece);
      reader.filled(piece.length);
      start += piece.length;
      takeOne();
    }
    while (takeOne());
    assertEquals(requests.map(describe), valid.map(({ request }) => request));
  }));
});

Deno.test("any prefix of a valid request is partial", () => {
  checkProperty(fc.property(validRequest, fc.nat(), ({ text }, missing) => {
    const prefix = text.slice(0, -1 - missing % text.length);
    assertEquals(outcomeOf([bytesOf(prefix)]), { requests: [], error: null });
  }));
});

Deno.test("a mutated request gives the same requests or HttpError under any split and limit", () => {
  const limits = fc.record({
    headLimit: fc.integer({ min: 1, max: 300 }),
    bodyLimit: fc.nat(60),
  }, { requiredKeys: [] });
  const property = fc.property(mutatedText, sizes, limits, (text, sizes, options) => {
    const bytes = bytesOf(text);
    assertEquals(outcomeOf(cut(bytes, sizes), options), outcomeOf([bytes], options));
  });
  checkProperty(property, 1000);
});

Deno.test("reading a mutated request throws nothing but an HttpError", () => {
  const attempt = (read) => {
    try {
      return read();
    } catch (error) {
      assert(error instanceof HttpError, error.stack);
      return null;
    }
  };
  checkProperty(fc.property(mutatedText, (text) => {
    const parser = new RequestParser();
    parser.push(bytesOf(text));
    for (let req; (req = attempt(() => parser.next()));) {
      for (const name of ["query", "uri", "contentType"]) attempt(() => req[name]);
      for (const name of ["text", "json"]) attempt(() => req[name]());
    }
  }));
});

Deno.test("a normalised path stays as it is, and a URL parser finds the same segments", () => {
  const parts = "/ / . .. %2e %2F %25 % %c3 %a9 \xc3 \xa9 \xc2\x85 %00 %3f %20 2e a \\ [ ; +";
  const target = fc.array(fc.constantFrom(...parts.split(" ")), { maxLength: 12 });
  checkProperty(fc.property(target, (parts) => {
    const { path } = parseRequest(bytesOf(`GET /${parts.join("")} HTTP/1.1\r\n\r\n`));
    assertEquals(pathOf(path), path);
    assertEquals(pathOf(new URL(`http://test${encodePath(path)}`).pathname), path);
    assert(!/\/\.\.?(\/|$)|\p{Cc}/u.test(path));
  }));
});
