// One request on a socket that passes descriptors. It stands between the connection and the pipeline,
// neither of which knows of them.
import type { BodyClaim } from "../body/budget.ts";
import type { Incoming } from "../http/incoming.ts";
import { type Carrier, setCarrier } from "../message/carrier.ts";
import type { Response } from "../message/response.ts";
import type { Transport } from "../message/transport.ts";
import type { Progress } from "../net/socket.ts";
import { type Soon, then } from "../runtime/soon.ts";
import type { Ledger, Lot } from "./ledger.ts";
import type { Libc } from "./libc.ts";
import { DESCRIPTOR_LIMIT } from "./messages.ts";

const F_DUPFD_CLOEXEC = 1030;
const SWITCHING_PROTOCOLS = 101;

export class Escort implements Transport, Carrier {
  readonly incoming: Incoming;
  readonly resolver = null;
  readonly canSwitch: boolean;
  readonly #inner: Transport;
  readonly #libc: Libc;
  readonly #ledger: Ledger;
  readonly #lot: Lot;
  /** Says that the ledger may have room again. */
  readonly #onProgress: () => void;
  readonly #copies: number[] = [];
  /** The request until it is answered, and each of its turns that has timed out and still runs. */
  #users = 1;

  constructor(
    inner: Transport,
    progress: Progress,
    libc: Libc,
    ledger: Ledger,
    onProgress: () => void,
  ) {
    this.incoming = inner.incoming;
    this.canSwitch = inner.canSwitch;
    this.#inner = inner;
    this.#libc = libc;
    this.#ledger = ledger;
    this.#lot = ledger.beginRequest(progress);
    this.#onProgress = onProgress;
    setCarrier(this.incoming, this);
    // After a forced shutdown, the request outlives its listener.
    libc.retain();
    this.incoming.atEnd(() => {
      ledger.endRequest();
      this.#release();
      onProgress();
    });
  }

  keepUntil(work: Promise<void>): void {
    if (this.#users === 0) return;
    this.#users++;
    work.then(() => this.#release());
  }

  #release(): void {
    if (--this.#users > 0) return;
    this.#libc.closeAll(this.#lot.descriptors);
    this.#libc.release();
  }

  admit(bodyLimit: number): readonly string[] | null {
    const codings = this.#inner.admit(bodyLimit);
    this.#check();
    return codings;
  }

  gather(claim: BodyClaim): Soon<void> {
    const gathered = this.#inner.gather(claim);
    this.#onProgress();
    return then(gathered, () => this.#check());
  }

  pieces(): AsyncIterable<Uint8Array> {
    const inner = this.#inner.pieces()[Symbol.asyncIterator]();
    const next = async () => {
      const coming = inner.next();
      this.#onProgress();
      const piece = await coming;
      this.#check();
      return piece;
    };
    return { [Symbol.asyncIterator]: () => ({ next, return: () => inner.return!() }) };
  }

  #check(): void {
    this.#ledger.collect();
    if (this.#lot.refusal) throw this.#lot.refusal;
  }

  respond(response: Response): void {
    if (response.statusCode === SWITCHING_PROTOCOLS) this.#ledger.dropUntil(Infinity);
    this.#ledger.beginResponse(this.#copies);
    this.#inner.respond(response);
  }

  get received(): number[] {
    return this.#lot.descriptors;
  }

  attach(descriptors: readonly number[]): void {
    const libc = this.#libc, { length } = descriptors;
    if (length > DESCRIPTOR_LIMIT) {
      throw new RangeError(`Cannot send ${length} descriptors: the limit is ${DESCRIPTOR_LIMIT}`);
    }
    for (const descriptor of descriptors) {
      try {
        // A copy could get the number of a closed descriptor that is later in the list.
        if (this.#copies.includes(descriptor)) throw new Error("it is not open");
        this.#copies.push(libc.check(libc.call.fcntl(descriptor, F_DUPFD_CLOEXEC, 0)));
      } catch (error) {
        libc.closeAll(this.#copies);
        throw new Error(
          `Cannot send descriptor ${descriptor}: ${(error as Error).message}; ` +
            "keep it open until the request is answered, and close it in req.atEnd",
        );
      }
    }
  }
}
