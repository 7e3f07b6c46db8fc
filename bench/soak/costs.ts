// What one client can cost: memory for a transfer or an idle connection, and processor time.
import { RequestParser } from "../../mod.ts";
import { head, type RawClient } from "../../tests/support/raw_client.ts";
import { atMost, drain, MB, note, sleep, startSubject } from "./harness.ts";

const GIB = 1024 ** 3;
const BLOCK = new Uint8Array(1024 * 1024);

async function download(client: RawClient, route: string): Promise<boolean> {
  await client.send(head(`GET /${route}/${GIB}`, "Connection: close"));
  return await drain(client) > GIB;
}

const TRANSFERS: Record<string, (client: RawClient) => Promise<boolean>> = {
  async upload(client) {
    await client.send(head("POST /upload", `Content-Length: ${GIB}`));
    for (let sent = 0; sent < GIB; sent += BLOCK.length) await client.send(BLOCK);
    return (await client.response()).body === `${GIB}`;
  },
  "download of a file": (client) => download(client, "file"),
  "download of newly allocated pieces": (client) => download(client, "download"),
};

export async function transfers(): Promise<void> {
  for (const [name, transfer] of Object.entries(TRANSFERS)) {
    await using subject = await startSubject();
    const before = await subject.stats();
    await subject.sample();
    using client = await subject.connect();
    const start = performance.now();
    if (!await transfer(client)) throw new Error(`The ${name} was not whole`);
    note(`1 GiB ${name}`, GIB / 1000 / (performance.now() - start), " MB/s");
    const { peakRss } = await subject.stats();
    atMost(`memory added by the ${name}`, (peakRss - before.rss) / MB, 100, " MB");
  }
}

async function sendForEver(client: RawClient, data: Uint8Array): Promise<void> {
  for (;;) await client.send(data);
}

const HOGS: Record<string, (client: RawClient) => Promise<unknown>> = {
  pipeline(client) {
    const batch = new TextEncoder().encode(head("GET /say/a").repeat(10_000));
    return Promise.all([sendForEver(client, batch), drain(client)]);
  },
  upload: (client) =>
    client.send(head("POST /upload", "Content-Length: 1000000000000"))
      .then(() => sendForEver(client, BLOCK)),
  download: (client) => client.send(head("GET /download/1e12")).then(() => drain(client)),
};

export async function fairness(scale: number): Promise<void> {
  await using subject = await startSubject();
  for (const [name, hog] of Object.entries(HOGS)) {
    using client = await subject.connect();
    let failure = null;
    hog(client).catch((error) => failure = error);
    await sleep(500);
    await subject.sample();
    await sleep(1000 * scale);
    const { gap } = await subject.stats();
    if (failure !== null) throw failure;
    atMost(`wait of a timer beside an endless ${name}, 95th percentile`, gap, 20, " ms");
  }
}

const LAST_REQUESTS = {
  "a small request": head("GET /say/a"),
  "6 KB of cookies": head("GET /say/a", `Cookie: a=${"b".repeat(6000)}`),
  "20 KB of cookies": head("GET /say/a", `Cookie: a=${"b".repeat(20_000)}`),
  "a 10 KB body": head("POST /length", "Content-Length: 10000") + "a".repeat(10_000),
  "a 200 KB streamed upload": head("POST /upload", "Content-Length: 200000") + "a".repeat(200_000),
};

export async function idle(): Promise<void> {
  const count = 500;
  await using subject = await startSubject();
  using clients = new DisposableStack();
  const leaveIdle = async (request: string) => {
    for (let i = 0; i < count; i++) {
      const client = clients.use(await subject.connect());
      await client.send(request);
      await client.response();
    }
    return (await subject.stats()).live;
  };
  let live = await leaveIdle(head("GET /say/a"));
  for (const [name, request] of Object.entries(LAST_REQUESTS)) {
    const added = -live + (live = await leaveIdle(request));
    atMost(`live memory of an idle connection after ${name}`, added / count / 1000, 8, " KB");
  }
}

const TRICKLED: Record<string, (length: number) => string> = {
  head: (length) => head("GET /say/a", `Cookie: ${"a".repeat(length)}`),
  "chunked body": (length) =>
    `${head("POST /length", "Transfer-Encoding: chunked")}${
      "1\r\na\r\n".repeat(length / 6)
    }0\r\n\r\n`,
};
const SHORT = 6000;
/** Ten is linear, and a hundred quadratic. */
const MAX_RATIO = 20;

/** The socket's cost for each byte would hide much of a quadratic one, so the parser is timed too. */
function parserMs(bytes: Uint8Array): number {
  const times = Array.from({ length: 9 }, () => {
    const parser = new RequestParser(), start = performance.now();
    for (let i = 0; i < bytes.length; i++) {
      parser.push(bytes.subarray(i, i + 1));
      parser.next();
    }
    return performance.now() - start;
  });
  return Math.min(...times);
}

export async function trickle(): Promise<void> {
  await using subject = await startSubject();
  const serverMs = async (bytes: Uint8Array) => {
    const { cpuAfter } = await subject.stats();
    using client = await subject.connect();
    for (let i = 0; i < bytes.length; i++) {
      await client.send(bytes.subarray(i, i + 1));
      // Time for the server to read this byte by itself.
      for (const end = performance.now() + 0.02; performance.now() < end;);
    }
    if ((await client.response()).status !== 200) throw new Error("A trickled request failed");
    return (await subject.stats()).cpuBefore - cpuAfter;
  };
  for (const [name, make] of Object.entries(TRICKLED)) {
    const [short, long] = [SHORT, 10 * SHORT].map((size) => new TextEncoder().encode(make(size)));
    await serverMs(short);
    const ratio = await serverMs(long) / await serverMs(short);
    atMost(`server time for 10x the ${name}, byte by byte`, ratio, MAX_RATIO, "x");
    atMost(`parser time for the same`, parserMs(long) / parserMs(short), MAX_RATIO, "x");
  }
}
