import { assertEquals, assertRejects } from "@std/assert";
import { HttpError, Json, Response, Route } from "../../mod.ts";
import { Engine } from "../../src/cells/engine.ts";
import { Cells } from "../../src/cells/mod.ts";
import { partsOfStore } from "../../src/stores/cell_store.ts";
import { ask, testServer, until } from "../support/serve.ts";
import { Disk } from "./faulty_store.ts";

export { Disk, pass } from "./faulty_store.ts";

/** Cells named "rooms" that count, on a faulty store: `await using rig = setUp()`. */
export function setUp(options = {}, disk = new Disk()) {
  const store = disk.open();
  const cells = new Cells("rooms", { store: store.handle, state: () => ({ n: 0 }), ...options });
  return {
    cells,
    store,
    disk,
    cache: Engine.of(partsOfStore(store.handle)).cache,
    add: (key) => cells.turn(key, (cell) => ++cell.state.n),
    read: (key) => cells.turn(key, (cell) => cell.state.n),
    /** Starts a turn that adds one and lasts until `end()`. */
    async occupy(keys) {
      const started = Promise.withResolvers(), ended = Promise.withResolvers();
      const done = cells.turn(keys, (given) => {
        for (const cell of [given].flat()) cell.state.n++;
        started.resolve();
        return ended.promise;
      });
      await started.promise;
      return { done, end: () => (ended.resolve(), done) };
    },
    async [Symbol.asyncDispose]() {
      await store.handle.close();
      assertEquals(disk.breaches, []);
    },
  };
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** The error of a promise that must reject with an `HttpError` of this status. */
export async function refusal(promise, status) {
  const error = await assertRejects(() => promise, HttpError);
  assertEquals(error.status, status);
  return error;
}

/** Gives an object whose `settled` says whether the promise has. */
export function watch(promise) {
  const watched = { promise, settled: false };
  promise.then(() => watched.settled = true, () => watched.settled = true);
  return watched;
}

export const serve = (cells) => testServer().mount("/rooms/:room", cells);

export const live = new Route(
  "GET",
  "/live",
  (cell) => Response.events(cell.events, { first: Json(cell.state.n) }),
);

/** Adds one, and tells the listeners. */
export const announce = (rig, key) =>
  rig.cells.turn(key, (cell) => cell.events.send(Json(++cell.state.n)));

/** Listens to a room's `/live`. `heard` has the data of its events. */
export async function listen(server, key) {
  const response = await ask(server, "GET", `/rooms/${key}/live`), heard = [];
  const reader = response.body.getReader(), decoder = new TextDecoder();
  const ended = (async () => {
    for (let piece; !(piece = await reader.read()).done;) {
      for (const [data] of decoder.decode(piece.value).matchAll(/(?<=^data: ).*/gm)) {
        heard.push(data);
      }
    }
  })();
  return {
    heard,
    ended,
    until: async (count) => (await until(() => heard.length >= count), heard),
    [Symbol.asyncDispose]: () => reader.cancel(),
  };
}
