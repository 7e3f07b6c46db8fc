// What the tests of sockets share.
import { Response, Route } from "../../mod.ts";
import { runProgram, startProgram } from "../support/program.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { testServer } from "../support/serve.ts";

export const MIB = 1024 * 1024;

/** For tests in which the passing of time is the point. */
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export const aborted = (signal) =>
  new Promise((resolve) => signal.aborted ? resolve() : signal.addEventListener("abort", resolve));

/** A server with `GET /say/:word`, `GET /bytes/:count` and `POST /length`. */
export function basicServer(options = {}, server = testServer({}, options)) {
  return server
    .route("GET", "/say/:word", (_, req) => Response.ok(req.params.word))
    .route("GET", "/bytes/:count", (_, req) => Response.ok(new Uint8Array(+req.params.count)))
    .route("POST", "/length", (_, req) => Response.ok(`${req.body.length}`));
}

/** Adds `/held` to a server: `entered` gives its request, and `release(response)` answers it. */
export function addHeldRoute(server) {
  const entered = Promise.withResolvers(), released = Promise.withResolvers();
  server.route(Route.concurrent("*", "/held", (_, req) => {
    entered.resolve(req);
    return released.promise;
  }));
  return { entered: entered.promise, release: released.resolve };
}

/** A stream that gives `first` and then nothing; `cancelled` resolves when it is cancelled. */
export function quietStream(first = "first") {
  const { promise, resolve } = Promise.withResolvers();
  let controller;
  const stream = new ReadableStream({
    start: (given) => (controller = given).enqueue(first),
    cancel: resolve,
  });
  return { stream, controller, cancelled: promise };
}

/** A client that has sent `data`. */
export async function sent(listener, data) {
  const client = await RawClient.connect(listener);
  await client.send(data);
  return client;
}

/** Whether a basic server answers a new client. */
export async function serves(listener) {
  return (await roundTrip(listener, head("GET /say/yes"))).body === "yes";
}

/**
 * Resolves once the server has seen all that its clients did before. Loopback delivers in the order
 * of sending, and the server answers this request itself, with no route and no turn.
 */
export async function caughtUp(listener, send = sent) {
  using client = await send(listener, head("OPTIONS *"));
  await client.head();
}

/** Waits for an answer and leaves most of it unread, which turns the client's close into a reset. */
export async function leaveUnread(client) {
  await client.conn.read(new Uint8Array(1));
}

/** Resolves once the server has closed its side, which only a failed write shows. */
export async function sendUntilRefused(client, data = "\r\n", pause = 10) {
  const deadline = performance.now() + 60_000;
  try {
    for (; performance.now() < deadline; await sleep(pause)) await client.send(data);
    throw new Error("The server kept the connection open");
  } catch (error) {
    if (!/BrokenPipe|ConnectionReset/.test(error.name)) throw error;
  }
}

const PROGRAM = new URL("./program.ts", import.meta.url).pathname;

/** The arguments with which `deno` runs program.ts. */
export function programArgs(address, options = {}, flags = ["--allow-net"]) {
  return ["run", "--no-config", "--no-prompt", ...flags, PROGRAM, address, JSON.stringify(options)];
}

export const startServer = (...args) => startProgram(Deno.execPath(), programArgs(...args));
export const runServer = (...args) => runProgram(Deno.execPath(), programArgs(...args));

/** A folder that is removed when disposed of. */
export function tempFolder() {
  const path = Deno.makeTempDirSync();
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}
