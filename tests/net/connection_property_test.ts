// Crowds of clients that split, pipeline, stop sending and vanish at random, while the server may be
// shut down at any moment. Each response is checked against bytes that only its request would give.
import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { Response, Route } from "../../mod.ts";
import { makeCertificate } from "../support/certificate.ts";
import { testWithPrograms } from "../support/needs.ts";
import { checkProperty } from "../support/property.ts";
import { head, RawClient } from "../support/raw_client.ts";
import { captureLog, testServer } from "../support/serve.ts";
import { sleep } from "./fixtures.ts";

const textOf = (id, size) => `<${id}>`.repeat(size / 3 + 1).slice(0, size);
const answerTo = ({ params }) => textOf(params.id, Number(params.size));

async function* inPieces(text) {
  for (let at = 0, size = 1; at < text.length; at += size, size *= 7) {
    yield text.slice(at, at + size);
  }
}

function listen(options) {
  const streamed = { stream: true };
  return testServer({}, { shutdownTimeout: Infinity, ...options })
    .route("GET", "/now/:id/:size", (_, req) => Response.ok(answerTo(req)))
    .route("GET", "/late/:id/:size", (_, req) => sleep(1).then(() => Response.ok(answerTo(req))))
    .route(Route.concurrent("GET", "/watched/:id/:size", async (_, req) => {
      await sleep(req.signal.aborted ? 0 : 30);
      return Response.ok(answerTo(req));
    }))
    .route("GET", "/chunks/:id/:size", (_, req) => Response.ok(inPieces(answerTo(req))))
    .route(
      "GET",
      "/sized/:id/:size",
      (_, req) => Response.ok(inPieces(answerTo(req))).header("Content-Length", req.params.size),
    )
    .route("POST", "/echo/:id/:size", (_, req) => Response.ok(req.body))
    .route("POST", "/pipe/:id/:size", streamed, (_, req) => Response.ok(req.stream))
    .route("POST", "/gather/:id/:size", streamed, async (_, req) => {
      return Response.ok(await new globalThis.Response(req.stream).bytes());
    })
    .listen();
}

const UPLOADS = ["echo", "pipe", "gather"];

const anyRequest = fc.record({
  route: fc.constantFrom("now", "now", "late", "watched", "chunks", "sized", ...UPLOADS),
  size: fc.oneof(fc.nat(100), fc.nat(100), fc.nat(5000), fc.nat(200_000)),
  chunked: fc.boolean(),
  expects: fc.boolean(),
});

const anyClient = fc.record({
  requests: fc.array(anyRequest, { minLength: 1, maxLength: 8 }),
  cuts: fc.array(fc.nat(1000), { maxLength: 6 }),
  readsAfter: fc.nat(10),
  ending: fc.constantFrom("stays", "stays", "stops sending", "stops early", "vanishes"),
});

function wireOf({ route, size, chunked, expects }, id) {
  const target = `/${route}/${id}/${size}`;
  if (!UPLOADS.includes(route)) return head(`GET ${target}`);
  const text = textOf(id, size);
  const fields = expects ? ["Expect: 100-continue"] : [];
  if (!chunked) return head(`POST ${target}`, ...fields, `Content-Length: ${size}`) + text;
  const chunks = [...text.match(/.{1,3000}/g) ?? [], ""];
  return head(`POST ${target}`, ...fields, "Transfer-Encoding: chunked") +
    chunks.map((chunk) => `${chunk.length.toString(16)}\r\n${chunk}\r\n`).join("");
}

async function sendAll(client, wire, { cuts, ending }) {
  const ends = cuts.map((cut) => Math.floor(wire.length * cut / 1000)).sort((a, b) => a - b);
  if (ending === "stays" || ending === "stops sending") ends.push(wire.length);
  for (const [i, end] of ends.entries()) {
    await client.send(wire.slice(ends[i - 1] ?? 0, end));
    await sleep(0);
  }
  if (ending === "vanishes") client[Symbol.dispose]();
  else if (ending !== "stays") await client.conn.closeWrite();
}

async function finalResponse(client) {
  const response = await client.response();
  return response.status === 100 ? await client.response() : response;
}

async function play(connected, plan, name, shutsDown) {
  using client = connected;
  const wire = plan.requests.map((request, i) => wireOf(request, `${name}.${i}`)).join("");
  const sending = sendAll(client, wire, plan).catch(() => {});
  const mayBeCut = plan.ending === "stops early" || plan.ending === "vanishes";
  await sleep(plan.readsAfter);
  for (const [i, { size }] of plan.requests.entries()) {
    const response = await finalResponse(client).catch((error) => {
      if (!(mayBeCut || shutsDown) || /^Not a status line/.test(error.message)) throw error;
    });
    if (response === undefined || (mayBeCut && response.status === 400)) break;
    assert(response.body === textOf(`${name}.${i}`, size), `wrong bytes after ${response.head}`);
  }
  client[Symbol.dispose]();
  await sending;
}

async function playAll(options, connect, plans, shutdownAt) {
  using log = captureLog();
  const listener = listen(options);
  const clients = await Promise.all(plans.map(() => connect(listener)));
  const plays = plans.map((plan, i) => play(clients[i], plan, i, shutdownAt !== null));
  const ended = Promise.allSettled(plays);
  await (shutdownAt === null ? ended : sleep(shutdownAt));
  await Promise.all([listener.shutdown(), ended]);
  await Promise.all(plays);
  assertEquals(log.lines, []);
}

async function checkCrowds(options, connect, runs) {
  const crowd = fc.array(anyClient, { minLength: 1, maxLength: 8 });
  const shutdownAt = fc.option(fc.nat(30), { freq: 2 });
  let last;
  const run = (plans, delay) => last = playAll(options, connect, plans, delay);
  await checkProperty(fc.asyncProperty(crowd, shutdownAt, run), runs);
  // A time limit does not wait for the run that it interrupts, which may be one that hangs.
  await last;
}

Deno.test("whatever clients do, each gets its own answers in order", async () => {
  await checkCrowds({}, RawClient.connect, 20);
});

testWithPrograms(
  ["openssl"],
  "whatever TLS clients do, each gets its own answers in order",
  async () => {
    using certificate = await makeCertificate();
    const { cert, key } = certificate;
    const connect = async ({ addr }) => {
      const conn = await Deno.connectTls({ ...addr, caCerts: [cert] });
      await conn.handshake();
      return new RawClient(conn);
    };
    await checkCrowds({ tls: { cert, key } }, connect, 10);
  },
);
