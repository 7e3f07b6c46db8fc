import { startExample } from "../support/program.ts";

/** A folder for the box office's file. `start` runs it there, as `deno task` would. */
export function ticketsFolder(env = {}) {
  const folder = Deno.makeTempDirSync();
  const own = { TICKETS_DB: `${folder}/tickets.db`, DATABASE_URL: "", PAY_SECONDS: "0", ...env };
  return {
    start: (more = {}) => startExample("tickets", { env: { DECLINE_RATE: "0", ...own, ...more } }),
    [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }),
  };
}

/** Gives the new show's path. */
export async function createShow({ url }, title = "Hamlet") {
  const init = { method: "POST", body: new URLSearchParams({ title }), redirect: "manual" };
  const response = await fetch(`${url}/shows`, init);
  await response.body?.cancel();
  return response.headers.get("location");
}

/** A buyer with a socket. `until` gives the first message from now on that passes a test. */
export async function visit({ url }, path, secret) {
  const headers = { cookie: `buyer=${secret}` };
  const socket = new WebSocket(`${url}${path}/live`, { headers });
  const closed = new Promise((resolve) => socket.onclose = resolve);
  const messages = [];
  let wake = () => {};
  socket.onmessage = ({ data }) => (messages.push(JSON.parse(data)), wake());
  closed.then(() => wake());
  async function until(test) {
    for (;;) {
      while (messages.length > 0) {
        const message = messages.shift();
        if (test(message)) return message;
      }
      if (socket.readyState === WebSocket.CLOSED) throw new Error("The socket has closed");
      await new Promise((resolve) => wake = resolve);
    }
  }
  return {
    until,
    first: await until(() => true),
    seat: (id, status) => until(({ seats }) => seats && seats[id]?.status === status),
    choose: (seat, hold = true) => socket.send(JSON.stringify({ seat, hold })),
    async checkOut(key) {
      const init = { method: "POST", headers: { ...headers, "idempotency-key": key } };
      const response = await fetch(`${url}${path}/checkout`, init);
      return [response.status, await response.json()];
    },
    [Symbol.asyncDispose]: () => (socket.close(), closed),
  };
}
