// deno run -A bench/events.ts [listeners] [rounds]
//
// Times one event to many listeners on loopback sockets: from just before `channel.send` in the
// server's process until each listener, in this process, has read it. Each process needs a file
// descriptor per listener (`ulimit -n`).
import { EventChannel, Json, Response, Server } from "@amoeba/amoeba";

const WARM_UP_ROUNDS = 3;
const CONNECT_BATCH = 100;
const ENCODER = new TextEncoder(), DECODER = new TextDecoder();

/** The system's monotonic clock in milliseconds, which both processes share. */
const now = () => Number(process.hrtime.bigint()) / 1e6;

async function serve(): Promise<void> {
  await using listener = new Server("127.0.0.1:0", new EventChannel({ heartbeat: Infinity }))
    .route("GET", "/events", (channel) => Response.events(channel))
    .route("POST", "/send", (channel, req) => {
      const sentAt = now();
      channel.send(Json({ round: req.json(), votes: [12, 7, 31], total: 50 }));
      return Response.ok(Json({ sentAt, inTurn: now() - sentAt }));
    })
    .route("GET", "/memory", () => Response.ok(Json(Deno.memoryUsage().rss)))
    .listen();
  console.log(listener.url);
  // Standard input ends when the other process is done, or gone.
  await Deno.stdin.read(new Uint8Array(1));
}

class Listener {
  readonly #buffer = new Uint8Array(512);

  constructor(readonly conn: Deno.TcpConn) {}

  static async connect({ hostname, port }: URL): Promise<Listener> {
    const listener = new Listener(await Deno.connect({ hostname, port: Number(port) }));
    await listener.conn.write(ENCODER.encode("GET /events HTTP/1.1\r\nHost: bench\r\n\r\n"));
    await listener.arrivalOf("200 OK", "\r\n\r\n");
    return listener;
  }

  /** The time at which `end` has been read. What came must hold `expected`. */
  async arrivalOf(expected: string, end: string): Promise<number> {
    let text = "";
    while (!text.endsWith(end)) {
      const count = await this.conn.read(this.#buffer);
      if (count === null) throw new Error("Cannot go on: the server closed a stream");
      text += DECODER.decode(this.#buffer.subarray(0, count));
    }
    if (!text.includes(expected)) throw new Error(`Cannot find ${expected} in ${text}`);
    return now();
  }
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

async function timeRound(url: URL, listeners: Listener[], round: number) {
  const arrivals = listeners.map((each) => each.arrivalOf(`"round":${round},`, "\n\n\r\n"));
  const response = await fetch(new URL("/send", url), { method: "POST", body: String(round) });
  const { sentAt, inTurn } = await response.json();
  const delays = (await Promise.all(arrivals)).map((time) => time - sentAt);
  return { inTurn, half: median(delays), all: delays.reduce((a, b) => Math.max(a, b)) };
}

async function measure(url: URL, count: number, rounds: number): Promise<void> {
  const memory = async () => await (await fetch(new URL("/memory", url))).json() as number;
  const before = await memory();
  const listeners: Listener[] = [];
  while (listeners.length < count) {
    const length = Math.min(CONNECT_BATCH, count - listeners.length);
    listeners.push(...await Promise.all(Array.from({ length }, () => Listener.connect(url))));
  }
  const added = await memory() - before;
  const results = [];
  for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
    const result = await timeRound(url, listeners, round);
    if (round >= 0) results.push(result);
  }
  for (const { conn } of listeners) conn.close();

  console.log(`One event to ${count} listeners, in ms: median of ${rounds} rounds (least to most)`);
  const labels = { inTurn: "channel.send returns", half: "half have it", all: "all have it" };
  for (const key of ["inTurn", "half", "all"] as const) {
    const times = results.map((result) => result[key]);
    const [middle, least, most] = [median(times), Math.min(...times), Math.max(...times)]
      .map((time) => time.toFixed(1));
    console.log(`  ${labels[key].padEnd(22)}${middle.padStart(7)} (${least} to ${most})`);
  }
  console.log(`The server's resident memory grew by ${(added / count / 1024).toFixed(1)} KiB each`);
}

async function main(count: number, rounds: number): Promise<void> {
  if (![count, rounds].every((value) => Number.isInteger(value) && value > 0)) {
    throw new RangeError("Cannot run: give the numbers of listeners and of rounds, as in 5000 20");
  }
  const server = new Deno.Command(Deno.execPath(), {
    args: ["run", "--allow-net", import.meta.url, "serve"],
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  try {
    const { value } = await server.stdout.getReader().read();
    await measure(new URL(DECODER.decode(value).trim()), count, rounds);
  } finally {
    await server.stdin.close();
    await server.status;
  }
}

if (Deno.args[0] === "serve") await serve();
else await main(Number(Deno.args[0] ?? 5000), Number(Deno.args[1] ?? 20));
