// A server on a socket, from binding to the end of its shutdown.
import { Acceptor } from "../net/acceptor.ts";
import { type Address, formatAddress } from "../net/address.ts";
import { bind } from "../net/bind.ts";
import { Alarm } from "../turns/alarm.ts";
import type { Core } from "./exchange.ts";

/** A server that is listening. Disposing of it, as `await using` does, shuts it down. */
export interface Listener extends AsyncDisposable {
  /** Such as `http://127.0.0.1:3000`, with no slash at the end; or `unix:/path`. */
  readonly url: string;
  /** The address, with the port that was picked for port 0. */
  readonly addr: Deno.NetAddr | Deno.UnixAddr;
  /** Resolves once a shutdown is over. */
  readonly finished: Promise<void>;
  /**
   * Stops accepting, finishes the requests in flight, ends event streams, and after
   * `shutdownTimeout` closes what remains. It returns `finished`.
   */
  shutdown(): Promise<void>;
}

/** `force` ends a shutdown's wait at once. */
export function listen(
  core: Core,
  address: Address,
): { listener: Listener; force(): void } {
  const { settings, queue, budget } = core;
  const scheme = settings.tls === null ? "http" : "https";
  const socket = bind(address, settings.tls);
  const addr = socket.addr as Deno.NetAddr | Deno.UnixAddr;
  const acceptor = new Acceptor(socket, { service: core, limits: settings, budget, scheme });
  queue.retain();

  const forced = Promise.withResolvers<void>();
  const force = () => {
    acceptor.abort();
    forced.resolve();
  };
  const alarm = new Alarm(force);
  const finished = acceptor.emptied
    .then(() => Promise.race([queue.idle(), forced.promise]))
    .then(() => {
      alarm.clear();
      queue.release();
    });
  const shutdown = () => {
    if (!acceptor.stopping) alarm.ringBy(performance.now() + settings.shutdownTimeout);
    acceptor.stop();
    return finished;
  };
  const url = "port" in addr
    ? `${scheme}://${formatAddress({ ...addr, transport: "tcp" })}`
    : formatAddress(address);
  return { listener: { url, addr, finished, shutdown, [Symbol.asyncDispose]: shutdown }, force };
}

/** Serves until a signal has shut the server down. A second signal forces it. */
export async function serveUntilSignal(
  { listener, force }: ReturnType<typeof listen>,
): Promise<void> {
  const signals: Deno.Signal[] = ["SIGINT", Deno.build.os === "windows" ? "SIGBREAK" : "SIGTERM"];
  let count = 0;
  const onSignal = () => ++count === 1 ? listener.shutdown() : force();
  for (const signal of signals) Deno.addSignalListener(signal, onSignal);
  console.log("Listening on %s", listener.url);
  await listener.finished;
  for (const signal of signals) Deno.removeSignalListener(signal, onSignal);
}
