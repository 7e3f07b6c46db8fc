// WebSockets on a server and on cells: good clients beside those that flood, stall or break the rules.
import { FrameClient, handshake } from "../../tests/sockets/support.ts";
import { BINARY, closeFrame, frame, PING, PONG, TEXT } from "../../tests/websocket/frames.ts";
import { fillCache } from "./cells.ts";
import { type Behaviour, type Crowd, GOOD_CLIENTS, LIMITS, measure } from "./crowd.ts";
import { atMost, drain, note, sleep, startSubject, type Subject } from "./harness.ts";

let rooms = 0;
const newRoom = () => `/rooms/${rooms++}`;
const echo = () => "/echo";

const connectTo = (subject: Subject) => async () => new FrameClient((await subject.connect()).conn);

/** The next frame that is not a ping. */
async function reply(client: FrameClient) {
  for (;;) {
    const next = await client.next();
    if (next.ping === undefined) return next;
    await client.send(frame(PONG, next.ping));
  }
}

/** Checks the echo of each of `count` messages, and then the closing handshake. */
function converse(crowd: Crowd, path: () => string, count: number): Behaviour<FrameClient> {
  return async (client) => {
    await client.open(path());
    for (let i = 0; i < count && crowd.running; i++, crowd.served++) {
      const text = `${i} `.repeat(1 + i % 500);
      await client.say(text);
      const found = await reply(client);
      if (found !== text) throw new Error(`Expected echo ${i}, found ${JSON.stringify(found)}`);
    }
    await client.send(closeFrame(1000));
    if ((await reply(client)).code !== 1000) throw new Error("The close was not answered");
  };
}

/** Opens a socket and sends `opening`. Then it sends `drip` now and then, and never reads. */
function stall(path: () => string, opening: Uint8Array, drip: Uint8Array): Behaviour<FrameClient> {
  return async (client) => {
    await client.open(path(), {}, [opening]);
    for (;; await client.send(drip)) await sleep(500 * Math.random());
  };
}

/** Opens a socket, sends `bytes`, and waits for the server to end the connection. */
function provoke(path: () => string, bytes: Uint8Array): Behaviour<FrameClient> {
  return async (client) => {
    await client.open(path(), {}, [bytes]);
    await drain(client);
    await sleep(1000 * Math.random());
  };
}

function flood(path: () => string, one: Uint8Array): Behaviour<FrameClient> {
  const batch = new Uint8Array(1000 * one.length).map((_, i) => one[i % one.length]);
  return async (client) => {
    for (await client.open(path());;) await client.send(batch);
  };
}

/** Closing with the 101 unread sends a reset, at times before the turn of `open`. */
const reset: Behaviour<FrameClient> = async (client) => {
  await client.send(handshake(newRoom()) + frame(TEXT, "a").toString("latin1"));
  await sleep(2000 * Math.random() ** 4);
};

const NOTHING = new Uint8Array(0);
const startOf = (length: number) => frame(BINARY, new Uint8Array(length)).subarray(0, 20_000);

const BAD_CLIENTS: [number, Behaviour<FrameClient>][] = [
  [200, provoke(newRoom, NOTHING)],
  [200, stall(echo, startOf(1_000_000), new Uint8Array(1))],
  [150, reset],
  [100, provoke(newRoom, frame(TEXT, "unmasked", { mask: null }))],
  [100, provoke(echo, frame(TEXT, [0xff]))],
  [100, provoke(echo, startOf(2_000_000))],
  [100, stall(newRoom, closeFrame(1000), new Uint8Array(1))],
  [25, stall(() => "/news", NOTHING, frame(PONG))],
  [2, flood(echo, frame(PING, "a".repeat(100)))],
  [2, flood(echo, frame(TEXT, "a".repeat(100)))],
  [2, flood(newRoom, frame(TEXT, "a".repeat(100)))],
];

export async function sockets(scale: number): Promise<void> {
  await using subject = await startSubject(LIMITS, "cell_server.ts");
  const connect = connectTo(subject);
  await fillCache(subject);
  await measure(subject, 30_000 * scale, (crowd) => {
    crowd.add(GOOD_CLIENTS / 2, connect, converse(crowd, echo, 5000), true);
    crowd.add(GOOD_CLIENTS / 2, connect, converse(crowd, newRoom, 20), true);
    for (const [count, behaviour] of BAD_CLIENTS) crowd.add(count, connect, behaviour);
  });
  const { opened, closed } = await subject.stats();
  note("sockets", opened);
  atMost("sockets whose close ran twice or never", Math.abs(opened - closed), 0);
}

const LAST_MESSAGES: Record<string, [path: () => string, length: number, kb: number]> = {
  "a small message": [echo, 10, 8],
  "a 2 KB message": [echo, 2000, 12],
  "a 200 KB message": [echo, 200_000, 8],
  "a small message to a cell of its own": [newRoom, 10, 8],
};

export async function idleSockets(): Promise<void> {
  const count = 500;
  await using subject = await startSubject({}, "cell_server.ts");
  using clients = new DisposableStack();
  const leaveIdle = async (path: () => string, length: number) => {
    for (let i = 0; i < count; i++) {
      const client = await clients.use(await connectTo(subject)()).open(path());
      await client.say("a".repeat(length));
      await reply(client);
    }
    return (await subject.stats()).live;
  };
  let live = await leaveIdle(newRoom, 10);
  for (const [name, [path, length, kb]] of Object.entries(LAST_MESSAGES)) {
    const added = -live + (live = await leaveIdle(path, length));
    atMost(`live memory of an idle socket after ${name}`, added / count / 1000, kb, " KB");
  }
}
