// The promise of cells as a program sees it, with several stores on one database as the replicas.
import { assert, assertEquals, assertRejects } from "@std/assert";
import { Json, Response } from "../../mod.ts";
import { Cells, copyCells, postgresStore, sqliteStore } from "../../src/cells/mod.ts";
import { openPool } from "../support/postgres.ts";
import { ask, testServer, until } from "../support/serve.ts";
import { tempFolder } from "./each_store.ts";
import { startRelay } from "./relay.ts";
import { testOnPostgres } from "./replica.ts";

const tick = () => new Promise((resolve) => setTimeout(resolve, 1));
const countOf = ({ rooms }, key = "a") => rooms.turn(key, (room) => room.state.count);

function service(store, options = {}) {
  const add = (room) => (room.events.send(Json(++room.state.count)), room.state.count);
  const rooms = new Cells("rooms", { store, state: () => ({ count: 0 }), ...options })
    .route("POST", "/add", { idempotent: true }, (room) => Response.ok(Json(add(room))))
    .route(
      "GET",
      "/live",
      (room) => Response.events(room.events, { first: Json(room.state.count) }),
    )
    .timer("add", add);
  const server = testServer().mount("/:key", rooms);
  const post = async (key, headers = {}) => {
    const response = await ask(server, "POST", `/${key}/add`, { headers });
    return { status: response.status, text: await response.text(), headers: response.headers };
  };
  return { store, rooms, server, post };
}

async function startReplica(place, options) {
  const stack = new AsyncDisposableStack(), relay = stack.use(await startRelay(place.url));
  const store = stack.use(postgresStore(stack.use(openPool(relay.url))));
  return Object.assign(stack, { relay }, service(store, options));
}

/** Gives the data of the events so far, and `ended`, which settles when the stream does. */
async function listen({ server }) {
  const { body } = await ask(server, "GET", "/a/live");
  let text = "";
  const ended = (async () => {
    for await (const piece of body.pipeThrough(new TextDecoderStream())) text += piece;
  })();
  return { ended, heard: () => [...text.matchAll(/^data: ?(.*)\n/gm)].map((found) => found[1]) };
}

testOnPostgres("cells across replicas", {
  async "turns of one key are serial across await, and every replica's listeners hear each"(place) {
    await using one = await startReplica(place), two = await startReplica(place);
    const listeners = [await listen(one), await listen(two)];
    const client = async ({ rooms }) => {
      for (let n = 0; n < 10; n++) {
        await rooms.turn("a", async (room) => {
          const { count } = room.state;
          await tick();
          room.events.send(Json(room.state.count = count + 1));
        });
      }
    };
    await Promise.all([one, two, one, two].map(client));
    for (const { heard } of listeners) {
      await until(() => heard().length >= 41);
      assertEquals(heard(), Array.from({ length: 41 }, (_, n) => `${n}`));
    }
  },

  async "an event of nearly 1 MiB reaches another replica"(place) {
    await using one = await startReplica(place), two = await startReplica(place);
    const { heard } = await listen(two), data = '"é'.repeat(340_000);
    await one.rooms.turn("a", (room) => room.events.send(data));
    await until(() => heard().length === 2);
    assert(heard()[1] === data);
  },

  async "an owner that always has turns waiting does not starve another replica"(place) {
    await using busy = await startReplica(place), other = await startReplica(place);
    let served = false;
    const clients = Array.from({ length: 20 }, async () => {
      while (!served) await busy.rooms.turn("a", (room) => (room.state.count++, tick()));
    });
    await until(async () => await countOf(busy) > 0);
    await countOf(other).finally(() => served = true);
    await Promise.all(clients);
  },

  async "turns on the same keys in any order neither deadlock nor lose a transfer"(place) {
    await using one = await startReplica(place), two = await startReplica(place);
    await using three = await startReplica(place);
    const orders = ["ab", "ba", "bc", "cb", "ca", "abc", "cba"];
    await Promise.all([one, two, three].flatMap(({ rooms }) =>
      orders.map(async (order) => {
        for (let n = 0; n < 5; n++) {
          await rooms.turn([...order], (all) => all.forEach((room) => room.state.count++));
        }
      })
    ));
    assertEquals(await Promise.all([..."abc"].map((key) => countOf(one, key))), [75, 90, 75]);
  },

  async "turns that await each other across replicas end, by a timeout"(place) {
    const options = { turnTimeout: 500 };
    await using one = await startReplica(place, options), two = await startReplica(place, options);
    let running = 0;
    const call = ({ rooms }, own, other) =>
      rooms.turn(own, async () => {
        running++;
        await until(() => running === 2);
        await rooms.turn(other, () => {});
      });
    const results = await Promise.allSettled([call(one, "a", "b"), call(two, "b", "a")]);
    assert(results.some(({ status }) => status === "rejected"));
    assertEquals([await countOf(one, "b"), await countOf(two, "a")], [0, 0]);
  },

  async "timers run once, on the replicas that are left"(place) {
    await using two = await startReplica(place), three = await startReplica(place);
    await Promise.all([two, three].map((replica) => countOf(replica, "other")));
    const keys = Array.from({ length: 50 }, (_, n) => `k${n}`);
    {
      await using one = await startReplica(place);
      await Promise.all(
        keys.map((key) => one.rooms.turn(key, (room) => room.schedule("add", 300))),
      );
    }
    await until(async () => (await place.sql("SELECT FROM amoeba_timers")).length === 0);
    assertEquals(await Promise.all(keys.map((key) => countOf(two, key))), keys.map(() => 1));
  },

  async "a request whose commit went unconfirmed is repeated on another replica"(place) {
    await using one = await startReplica(place), two = await startReplica(place);
    const { ended } = await listen(one), headers = { "idempotency-key": "order-1" };
    one.relay.loseAnswersToWrites();
    const first = await one.post("a", headers), again = await two.post("a", headers);
    assert(first.status === 503 && first.text.includes("did not confirm"), first.text);
    assertEquals([again.text, again.headers.get("idempotent-replayed")], ["1", "true"]);
    await ended;
  },

  async "while PostgreSQL is down, reads and writes get 503; then service resumes"(
    place,
    { cluster },
  ) {
    await using one = await startReplica(place);
    await one.post("a");
    await cluster.stop();
    await assertRejects(() => countOf(one), Error, "the store");
    assertEquals([(await one.post("a")).status, (await one.post("b")).status], [503, 503]);
    await cluster.start();
    await until(async () => (await one.post("b")).status === 200);
    assertEquals(await countOf(one), 1);
  },

  async "a rolling deploy with a new step of migrate loses nothing"(place) {
    const migrate = [({ count }) => ({ count, steps: 1 })];
    await using old = await startReplica(place), next = await startReplica(place, { migrate });
    const keys = ["a", "b", "c"], answered = { a: 0, b: 0, c: 0 };
    const post = async (replica, key) => {
      const { status } = await replica.post(key);
      if (status === 200) answered[key]++;
      return status;
    };
    for (const key of keys) await post(old, key);
    await Promise.all(keys.map(async (key) => {
      const rolling = post(next, key);
      while (await post(old, key) === 200);
      assertEquals([await rolling, await post(old, key), await post(next, key)], [200, 503, 200]);
    }));
    // The old replica, which cannot run this timer, must leave it to the new one.
    await next.rooms.turn("a", (room) => room.schedule("add", 100));
    await post(old, "a");
    await until(async () => (await place.sql("SELECT FROM amoeba_timers")).length === 0);
    answered.a++;
    for (const key of keys) {
      const state = await next.rooms.turn(key, (room) => ({ ...room.state }));
      assertEquals(state, { count: answered[key], steps: 1 });
    }
  },

  async "a service takes its cells along from SQLite"(place) {
    using temp = tempFolder();
    const headers = { "idempotency-key": "order-1" };
    {
      await using store = sqliteStore(temp.path);
      const { rooms, post } = service(store);
      await post("a", headers);
      await rooms.turn("a", (room) => (room.items.set("x", 1n), room.schedule("add", 300)));
    }
    await using from = sqliteStore(temp.path), moved = await startReplica(place);
    await copyCells(from, moved.store);
    assertEquals((await moved.post("a", headers)).headers.get("idempotent-replayed"), "true");
    assertEquals(await moved.rooms.turn("a", (room) => room.items.get("x")), 1n);
    await until(async () => await countOf(moved) === 2);
  },
});
