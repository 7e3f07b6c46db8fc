// Full load beside clients that trickle, reset or never read.
import { makeCertificate } from "../../tests/support/certificate.ts";
import { head, RawClient } from "../../tests/support/raw_client.ts";
import { atMost, MB, note, sleep, startSubject, type Subject } from "./harness.ts";

/** Short, so that the bad clients are timed out and come back several times in a run. */
export const TIMEOUT = 3000;
export const LIMITS = {
  headTimeout: TIMEOUT,
  stallTimeout: TIMEOUT,
  idleTimeout: TIMEOUT,
  handshakeTimeout: TIMEOUT,
};
export const GOOD_CLIENTS = 32;

export type Behaviour<Client = RawClient> = (client: Client) => Promise<void>;

/** Sends `opening`, then a byte or two now and then until the server refuses them. */
function trickle(opening: string, drip: string): Behaviour {
  return async (client) => {
    for (await client.send(opening);; await client.send(drip)) await sleep(500 * Math.random());
  };
}

/** Closing with a response unread sends a reset. */
const reset: Behaviour = async (client) => {
  await client.send(head("GET /say/a") + head("POST /length", "Content-Length: 99999") + "abc");
  await sleep(2000 * Math.random());
};

const pipelineDeafly: Behaviour = async (client) => {
  for (const batch = head("GET /say/a").repeat(1000);;) await client.send(batch);
};

const BAD_CLIENTS: [number, Behaviour][] = [
  [250, trickle("GET /say/", "a")],
  [200, trickle(head("POST /length", "Content-Length: 1000000"), "a")],
  [300, reset],
  [200, trickle(head("GET /say/a").repeat(50), "\r\n")],
  [25, trickle(head("GET /large"), "\r\n")],
  [25, trickle(head("GET /download/1e12"), "\r\n")],
  [1, pipelineDeafly],
];

export class Crowd {
  running = true;
  served = 0;
  failed = 0;
  readonly #open = new Set<RawClient>();
  readonly #tasks: Promise<void>[] = [];

  /** Keeps `count` clients at a behaviour, each connecting again when it ends or fails. */
  add<Client extends RawClient>(
    count: number,
    connect: () => Promise<Client>,
    behave: Behaviour<Client>,
    good = false,
  ): void {
    const run = async (delay: number) => {
      for (await sleep(delay); this.running;) {
        let client;
        try {
          this.#open.add(client = await connect());
          if (this.running) await behave(client);
        } catch (error) {
          if (good && this.running && this.failed++ === 0) console.error(error);
        }
        client?.[Symbol.dispose]();
        this.#open.delete(client!);
      }
    };
    for (let i = 0; i < count; i++) this.#tasks.push(run(1000 * i / count));
  }

  /** Clients that check each answer, and make `perConnection` requests before they reconnect. */
  addGood(subject: Subject, perConnection: number): void {
    this.add(GOOD_CLIENTS, subject.connect, async (client) => {
      for (let i = 0; i < perConnection && this.running; i++) {
        const length = `${i % 3000}`;
        await client.send(
          i % 4 === 0
            ? head("POST /length", `Content-Length: ${length}`) + "a".repeat(+length)
            : head(`GET /say/${length}`),
        );
        const { body } = await client.response();
        if (body !== length) throw new Error(`Expected ${length}, found ${body}`);
        this.served++;
      }
    }, true);
  }

  async stop(): Promise<void> {
    this.running = false;
    for (const client of this.#open) client[Symbol.dispose]();
    await Promise.all(this.#tasks);
  }
}

export async function measure(
  subject: Subject,
  ms: number,
  fill: (crowd: Crowd) => void,
): Promise<void> {
  const before = await subject.stats();
  const crowd = new Crowd();
  fill(crowd);
  await sleep(ms / 2);
  const middle = await subject.stats();
  await sleep(ms / 2);
  const end = await subject.stats();
  await crowd.stop();
  let after = await subject.stats();
  for (let i = 0; i < 20 && after.descriptors > before.descriptors; i++) {
    after = await sleep(250).then(subject.stats);
  }
  note("good requests", crowd.served);
  note("descriptors under load", end.descriptors);
  note("resident memory under load", end.rss / MB, " MB");
  atMost("failed good requests", crowd.served > 0 ? crowd.failed : NaN, 0);
  atMost("resident memory added in the second half", (end.rss - middle.rss) / MB, 30, " MB");
  atMost("live memory added in the second half", (end.live - middle.live) / MB, 5, " MB");
  atMost("live memory left over", (after.live - before.live) / MB, 5, " MB");
  atMost("descriptors left over", after.descriptors - before.descriptors, 0);
  atMost("characters logged", subject.output.stderr.length, 0);
  if (subject.output.stderr !== "") console.error(subject.output.stderr.slice(0, 2000));
}

export async function crowd(scale: number): Promise<void> {
  await using subject = await startSubject(LIMITS);
  await measure(subject, 24_000 * scale, (crowd) => {
    crowd.addGood(subject, 5000);
    for (const [count, behaviour] of BAD_CLIENTS) crowd.add(count, subject.connect, behaviour);
  });
}

export async function tls(scale: number): Promise<void> {
  using certificate = await makeCertificate();
  const { cert, key } = certificate;
  await using subject = await startSubject({ ...LIMITS, tls: { cert, key } });
  await measure(subject, 12_000 * scale, (crowd) => {
    crowd.addGood(subject, 20);
    for (const [count, behaviour] of BAD_CLIENTS) {
      crowd.add(Math.ceil(count / 10), subject.connect, behaviour);
    }
    // The start of a handshake record of 16 KiB.
    crowd.add(100, () => RawClient.connect(subject), trickle("\x16\x03\x01\x40\x00", "\x01"));
  });
}
