// A network between a client and PostgreSQL that fails on demand.
import net from "node:net";

/** Whether these bytes start a commit: by its text, or by its name once it has been prepared. */
export const isWrite = (bytes) =>
  bytes.includes("INTO amoeba_cells") || bytes.includes("amoeba_write");

/** Gives `{ url, … }`, where `url` reaches what `target` names through the relay. */
export async function startRelay(target) {
  const url = new URL(target), port = Number(url.port);
  const pairs = new Set(), closed = [];
  let muted = false;
  const server = net.createServer({ noDelay: true }, (client) => {
    const database = net.connect({ host: "127.0.0.1", port, noDelay: true });
    const pair = { client, database, held: muted ? [] : null };
    const pass = (work) => pair.held === null ? work() : pair.held.push(work);
    pairs.add(pair);
    for (const [from, to] of [[client, database], [database, client]]) {
      from.on("data", (bytes) => {
        const passed = from === client ? relay.onRequest(bytes, pair) : bytes;
        if (passed !== null) pass(() => to.write(passed));
      });
      from.on("error", () => {});
      from.on("close", () => pass(() => (to.end(), pairs.delete(pair))));
      closed.push(new Promise((resolve) => from.on("close", resolve)));
    }
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  url.port = server.address().port;

  const relay = {
    url: url.href,
    /** Gives the bytes to pass on to the database, or null. */
    onRequest: (bytes) => bytes,
    /** Closes every connection, at both ends. */
    cut() {
      for (const { client, database } of pairs) client.destroy(), database.destroy();
    },
    /** Holds back all that is sent, a connection's end too, as a network that drops packets does. */
    mute() {
      muted = true;
      for (const pair of pairs) pair.held ??= [];
    },
    /** Mutes just before a write gets through, and resolves then. */
    muteAtWrite() {
      const { promise, resolve } = Promise.withResolvers();
      relay.onRequest = (bytes) => {
        if (!isWrite(bytes)) return bytes;
        relay.onRequest = (bytes) => bytes;
        resolve(relay.mute());
        return bytes;
      };
      return promise;
    },
    /** Lets each write through, and closes its connection in place of the answer. */
    loseAnswersToWrites() {
      relay.onRequest = (bytes, { client, database }) => {
        if (isWrite(bytes)) database.prependOnceListener("data", () => client.destroy());
        return bytes;
      };
    },
    mend() {
      muted = false;
      for (const pair of pairs) {
        const held = pair.held ?? [];
        pair.held = null;
        for (const work of held) work();
      }
    },
    async [Symbol.asyncDispose]() {
      const stopped = new Promise((resolve) => server.close(resolve));
      relay.cut();
      await Promise.all([stopped, ...closed]);
    },
  };
  return relay;
}
