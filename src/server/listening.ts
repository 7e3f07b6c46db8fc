// A server on a socket, from binding to the end of its shutdown.
import { listenForDescriptors } from "../descriptors/listener.ts";
import { Acceptor } from "../net/acceptor.ts";
import { type Address, formatAddress } from "../net/address.ts";
import { bind } from "../net/bind.ts";
import { tlsWrapper } from "../net/tls.ts";
import { Alarm } from "../runtime/alarm.ts";
import { MAX_DELAY } from "../runtime/delay.ts";
import { requireDeno, warnOfOldDeno } from "../runtime/deno_version.ts";
import { logError } from "../runtime/log.ts";
import type { Core } from "./core.ts";
import { specimensOf } from "./specimen.ts";

/** A server that is listening. Disposing of it, as `await using` does, shuts it down. */
export interface Listener extends AsyncDisposable {
  /** Such as `http://127.0.0.1:3000`, with no slash at the end; or `unix:/path`. */
  readonly url: string;
  /** The address, with the port that was picked for port 0. */
  readonly addr:
    | (Deno.NetAddr & { path?: undefined })
    | (Deno.UnixAddr & { hostname?: undefined; port?: undefined });
  /** Resolves once a shutdown is over. */
  readonly finished: Promise<void>;
  /**
   * Stops accepting, finishes the requests in flight, ends event streams, and after
   * `shutdownTimeout` closes what remains. It returns `finished`.
   */
  shutdown(): Promise<void>;
}

interface Serving {
  readonly listener: Listener;
  /** Ends a shutdown's wait at once. */
  force(): void;
  /** After a shutdown, ends the process if a handler is still running when its time is up. */
  exitIfStuck(): void;
}

/** What the code after `run()` has, once a shutdown is forced, before a stuck process is ended. */
const EXIT_GRACE_MS = 1000;
/** One Ctrl-C comes several times in this time: from the terminal, and from `deno task` or `npx`. */
const ECHO_MS = 80;

export function listen(core: Core, address: Address): Serving {
  const { settings, table } = core;
  if (settings.tls !== null) requireDeno("serve TLS");
  warnOfOldDeno();
  const scheme = settings.tls === null ? "http" : "https";
  const socket = settings.descriptors ? listenForDescriptors(address) : bind(address, settings.tls);
  const addr = socket.addr as Deno.NetAddr | Deno.UnixAddr;
  const secure = settings.tls && tlsWrapper(settings.tls);
  const acceptor = new Acceptor(socket, { answerer: core, limits: settings, secure });
  core.acceptors.add(acceptor);
  const homes = [core.home, ...table.homes];
  // A turn in one home may ask for one in another.
  const idle = async () => {
    for (const home of [...homes, ...homes]) await home.idle();
  };
  const specimens = specimensOf(core);
  for (const home of homes) home.start();
  for (const name of table.strayMiddleware()) {
    logError(`the middleware on ${name} covers no route; check its method and its path`);
  }

  const forced = Promise.withResolvers<void>();
  let deadline = Infinity;
  const force = () => {
    deadline = performance.now();
    acceptor.abort();
    forced.resolve();
  };
  const alarm = new Alarm(force);
  const finished = acceptor.emptied
    .then(() => {
      for (const home of homes) home.stop();
      return Promise.race([idle(), forced.promise]);
    })
    .then(() => {
      alarm.clear();
      core.acceptors.delete(acceptor);
      specimens.length = 0;
    });
  const shutdown = () => {
    if (!acceptor.stopping) alarm.ringBy(deadline = performance.now() + settings.shutdownTimeout);
    acceptor.stop();
    return finished;
  };
  const exitIfStuck = () => {
    let turnRunning = true;
    idle().then(() => turnRunning = false);
    const delay = Math.max(0, deadline - performance.now()) + EXIT_GRACE_MS;
    Deno.unrefTimer(setTimeout(() => {
      if (!turnRunning && acceptor.work === 0) return;
      logError("a handler is still running after the shutdown, so the process ends now");
      Deno.exit();
    }, Math.min(MAX_DELAY, delay)));
  };
  const url = "port" in addr
    ? `${scheme}://${formatAddress({ ...addr, transport: "tcp" })}`
    : formatAddress(address);
  const listener = { url, addr, finished, shutdown, [Symbol.asyncDispose]: shutdown };
  return { listener, force, exitIfStuck };
}

/** Serves until a signal has shut the server down. A second signal forces it. */
export async function serveUntilSignal({ listener, force, exitIfStuck }: Serving): Promise<void> {
  const signals: Deno.Signal[] = ["SIGINT", Deno.build.os === "windows" ? "SIGBREAK" : "SIGTERM"];
  let count = 0;
  const removers = signals.map((signal) => {
    let echoesEnd = 0;
    const onSignal = () => {
      if (performance.now() < echoesEnd) return;
      echoesEnd = performance.now() + ECHO_MS;
      if (++count === 1) listener.shutdown();
      else force();
    };
    Deno.addSignalListener(signal, onSignal);
    return () => Deno.removeSignalListener(signal, onSignal);
  });
  console.log("Listening on %s", listener.url);
  await listener.finished;
  // An echo that found no listener would kill the process in the code after `run()`.
  Deno.unrefTimer(setTimeout(() => removers.forEach((remove) => remove()), ECHO_MS));
  exitIfStuck();
}
