// Two parsers in a row that end a request at different bytes let a second one be smuggled.
import { createServer } from "node:http";
import { Duplex } from "node:stream";
import * as fc from "fast-check";
import { assert, assertEquals } from "@std/assert";
import { checkProperty } from "../support/property.ts";
import { mutatedText, pipeline } from "./arbitraries.ts";
import { bytesOf, outcomeOf, textOf } from "./outcome.ts";

/** The requests that node:http reads whole from `bytes`, and whether it gave up after them. */
async function askLlhttp(bytes) {
  const started = [];
  let refused = false;
  const options = { requireHostHeader: false, maxHeaderSize: 1 << 20, highWaterMark: 1 << 20 };
  const server = createServer(options, (req) => started.push(req.on("error", () => {})));
  server.on("clientError", () => refused = true);
  const socket = new Duplex({ read() {}, write: (_data, _encoding, done) => done() });
  server.emit("connection", socket);
  socket.emit("data", bytes);
  const requests = started.filter((req) => req.complete).map((req) => ({
    method: req.method,
    fields: req.rawHeaders.length / 2,
    body: textOf(req.read(req.readableLength) ?? []),
    trailers: req.rawTrailers.length / 2,
  }));
  await new Promise((resolve) => socket.on("close", resolve).destroy());
  return { requests, refused };
}

/** Returns how many requests both parsers read. */
async function compare(text) {
  const { requests, error } = outcomeOf([bytesOf(text)]);
  const ours = requests.map(({ method, headers, body, trailers }) => ({
    method,
    fields: headers.length,
    body: body ?? "",
    trailers: trailers.length,
  }));
  const { requests: theirs, refused } = await askLlhttp(bytesOf(text));
  assertEquals(
    refused ? ours.slice(0, theirs.length) : ours,
    error === null ? theirs : theirs.slice(0, ours.length),
  );
  return Math.min(ours.length, theirs.length);
}

Deno.test("llhttp frames valid requests as we do", async () => {
  let compared = 0;
  await checkProperty(fc.asyncProperty(pipeline, async (valid) => {
    compared += await compare(valid.map(({ text }) => text).join(""));
  }));
  assert(compared > 0);
});

Deno.test("whatever we accept of a mutated request, llhttp frames the same way or refuses", async () => {
  let compared = 0;
  const property = fc.asyncProperty(mutatedText, async (text) => {
    compared += await compare(text);
  });
  await checkProperty(property, 1000);
  assert(compared > 0);
});
