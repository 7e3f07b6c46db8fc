// JSON beside the native functions and lossless-json. `deno bench bench/json_bench.ts` runs on a
// generated document; with --allow-env and --allow-read, also on those of CONFORMANCE_DIR/documents.
import * as lossless from "lossless-json";
import { Json, parseRequest, type Request } from "../mod.ts";
import { decodeJson, encodeJson } from "../src/json/mod.ts";
import { parsePlain } from "../src/json/parse_plain.ts";
import { joinBytes } from "../src/runtime/bytes.ts";
import { largeDocuments, smallBody } from "./json_documents.ts";

/** Reading from the middle of a string makes V8 join its pieces, as sending it would. */
function consume(result: unknown): void {
  const used = typeof result === "string" ? result.charCodeAt(result.length >> 1) > 0 : result;
  if (!used) throw new Error("Cannot benchmark JSON: a result is empty");
}

/** Registers a group whose first entry is the baseline. */
function compare(group: string, entries: Record<string, () => unknown>): void {
  Object.entries(entries).forEach(([name, run], index) => {
    Deno.bench(name, { group, baseline: index === 0 }, () => consume(run()));
  });
}

/** Makes an input on first use, so that it does not weigh on the collector in earlier groups. */
function lazy<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => value ??= make();
}

function requestWith(body: Uint8Array): Request {
  const head =
    `POST / HTTP/1.1\r\nContent-Type: application/json\r\nContent-Length: ${body.length}`;
  return parseRequest(joinBytes([new TextEncoder().encode(`${head}\r\n\r\n`), body]));
}

const decoder = new TextDecoder();
const documents = [["small body", smallBody], ...largeDocuments()];

for (const [name, text] of documents) {
  compare(`decode ${name}`, {
    "decodeJson": () => decodeJson(text),
    "lossless-json": () => lossless.parse(text),
    "JSON.parse": () => JSON.parse(text),
  });
  compare(`parse plain ${name}`, {
    "req.json(), without decoding": () => parsePlain(text),
    "JSON.parse": () => JSON.parse(text),
  });
  const bytes = new TextEncoder().encode(text);
  const request = lazy(() => requestWith(bytes));
  compare(`read body ${name}`, {
    "req.json()": () => request().json(),
    "TextDecoder and JSON.parse": () => JSON.parse(decoder.decode(bytes)),
  });
}

for (const [name, text] of documents) {
  const value = lazy(() => decodeJson(text));
  const plain = lazy(() => JSON.parse(text));
  const unparsed = lazy(() => lossless.parse(text));
  compare(`encode ${name}`, {
    "encodeJson": () => encodeJson(value()),
    "lossless-json": () => lossless.stringify(plain()),
    // What lossless-json parses keeps each number as text, so this entry formats no number.
    "lossless-json, numbers as text": () => lossless.stringify(unparsed()),
    "JSON.stringify": () => JSON.stringify(plain()),
  });
  compare(`stringify plain ${name}`, {
    "Json(data)": () => Json(plain()).text,
    "JSON.stringify": () => JSON.stringify(plain()),
  });
}

// Last, since running it first changes how V8 treats the libraries, and slowed lossless-json.
Deno.bench("a check that all agree", { group: "check", n: 1, warmup: 0 }, () => {
  for (const [name, text] of documents) {
    const expected = JSON.stringify(JSON.parse(text));
    const ours = [encodeJson(decodeJson(text)), Json(parsePlain(text)).text];
    for (const copy of [...ours, lossless.stringify(lossless.parse(text))!]) {
      if (JSON.stringify(JSON.parse(copy)) === expected) continue;
      throw new Error(`Cannot benchmark ${name}: the libraries do not agree on it`);
    }
  }
});
