// What src/stores/store.ts promises, of every store.
import { assert, assertEquals, assertRejects } from "@std/assert";
import * as fc from "fast-check";
import { checkProperty } from "../support/property.ts";
import { ALL, cell, hold, linesOf, mapOf, NEVER, put, putSample, reply } from "./changes.ts";
import { SAMPLE, state, textOf, timer, write } from "./changes.ts";
import { inMemory, testEachStore } from "./each_store.ts";

const A = cell("a"), B = cell("b");
const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

/** Characters that escapes, collations, UTF-16, LIKE, SQL or array syntax get wrong. */
const ODD = [..."\0\x01\x02\x03 aAé\ud7ff\ue000\ufeff\uffff🦠\u{10ffff}%_\\'\",{"];
const oddText = (minLength) =>
  fc.string({ unit: fc.constantFrom(...ODD), minLength, maxLength: 2 });

function listed(names, { prefix, after, limit, reverse }) {
  const sign = reverse ? -1 : 1;
  return names
    .filter((name) => name.startsWith(prefix))
    .filter((name) => after === null || sign * byBytes(name, after) > 0)
    .sort((a, b) => sign * byBytes(a, b))
    .slice(0, limit);
}

testEachStore("the contract", {
  async "a cell that was only read is not stored"({ open }) {
    const store = open(), { epoch, state } = await store.load(A);
    assertEquals(state, null);
    assertEquals(await store.commit([write({ ...A, epoch })]), []);
    assertEquals([await store.item(A, "x"), await store.timer(A, "x")], [null, null]);
    assertEquals([await store.items(A, ALL), await store.reply(A, "x")], [[], null]);
    await store.release([{ ...A, epoch }]);
    assertEquals([await store.keys("rooms", ALL), await linesOf(store.scan())], [[], []]);
  },

  async "all that is committed comes back after a restart"({ open, reopen }) {
    const first = open();
    await putSample(first);
    const store = await reopen(first);
    assertEquals(await linesOf(store.scan()), await linesOf(SAMPLE));
    for (const { kind, key, state = null, items = [], timers = [], replies = [] } of SAMPLE) {
      const id = { kind, key };
      assertEquals((await store.load(id)).state, state);
      assertEquals(await store.items(id, ALL), [...items]);
      for (const [name, text] of items) assertEquals(await store.item(id, name), text);
      for (const [name, timer] of timers) assertEquals(await store.timer(id, name), timer);
      for (const [name, reply] of replies) assertEquals(await store.reply(id, name), reply);
    }
  },

  async "text comes back unchanged"({ open }) {
    const store = open();
    const texts = ['{"b":1,  "a":1.0,"b":2}', "null", '"NULL"', "1e999", JSON.stringify(ODD)];
    for (const text of [...texts, JSON.stringify("é\\".repeat(400_000))]) {
      await put(store, A, { state: state(text), items: mapOf({ NULL: text }) });
      assert(await textOf(store, A) === text && await store.item(A, "NULL") === text);
    }
  },

  async "names of 512 bytes fit, even those that grow when stored"({ open }) {
    const store = open();
    const noise = async (seed, units) =>
      (await fc.sample(fc.noBias(fc.constantFrom(...units)), { seed, numRuns: 512 })).join("");
    for (const units of ["\0\x01", "\0\0\0\0\x01\x01\x01\x01ab", "abcdefghijklmnopqrstuvwxyz"]) {
      const id = cell(await noise(1, units), await noise(2, units)), name = await noise(3, units);
      const one = (value) => new Map([[name, value]]);
      const rest = { items: one("2"), timers: one(timer(1)), replies: one(reply()) };
      await put(store, id, { state: state("1"), ...rest });
      assertEquals(await store.items(id, ALL), [[name, "2"]]);
      assertEquals(await store.keys(id.kind, { ...ALL, prefix: id.key }), [id.key]);
    }
  },

  async "keys and items are listed by code point, in any range"({ open }) {
    const store = open();
    const names = [...ODD, ...ODD.flatMap((a) => ODD.map((b) => a + b)), "\u{10ffff}".repeat(128)];
    const held = await Promise.all(names.map((name) => hold(store, cell(name, "listed"))));
    await store.commit(held.map((one) => write(one, { state: state("0") })));
    await put(store, A, { state: state("0"), items: new Map(names.map((name) => [name, "0"])) });
    const range = fc.record({
      prefix: oddText(0),
      after: fc.option(oddText(0), { freq: 3 }),
      limit: fc.constantFrom(1, 5, 1e15, Infinity),
      reverse: fc.boolean(),
    });
    await checkProperty(fc.asyncProperty(range, async (range) => {
      const [keys, items] = await Promise.all([store.keys("listed", range), store.items(A, range)]);
      assertEquals([keys, items.map(([name]) => name)], Array(2).fill(listed(names, range)));
    }));
  },

  async "reads made together each get their own answer"({ open }) {
    const store = open(), cells = Array.from({ length: 600 }, (_, n) => cell(`k${n}`));
    const held = await Promise.all(cells.map((id) => hold(store, id)));
    const changes = (n) => n % 3 ? { state: state("0"), items: mapOf({ x: `${n}` }) } : {};
    await store.commit(held.map((one, n) => write(one, { ...changes(n), group: n })));
    const read = (id, n) =>
      Promise.all([store.item(id, "x"), store.items(id, { ...ALL, reverse: n % 2 === 0 })]);
    assertEquals(
      await Promise.all(cells.map(read)),
      cells.map((_, n) => n % 3 ? [`${n}`, [["x", `${n}`]]] : [null, []]),
    );
  },

  async "any run of changes leaves what a plain model has"({ open }) {
    const store = open(), name = fc.constantFrom("x", "y", "\0"), text = fc.nat(9).map(String);
    const some = (value) => fc.option(fc.array(fc.tuple(name, value)).map((all) => new Map(all)));
    const change = fc.record({
      key: name,
      cleared: fc.constantFrom(false, false, true),
      state: fc.option(fc.record({ text, version: fc.nat(3) }), { freq: 2 }),
      items: some(fc.option(text, { freq: 2 })),
      timers: some(fc.option(fc.nat(9).map((due) => timer(due)), { freq: 2 })),
      replies: some(text.map((response) => reply(NEVER, response))),
    });
    const model = new Map();
    const batches = fc.uniqueArray(change, { selector: ({ key }) => key, maxLength: 3 });
    const property = fc.asyncProperty(batches, async (batch) => {
      const writes = [];
      for (const { key, ...change } of batch) {
        const old = model.get(key), kept = change.cleared ? { replies: old?.replies } : old;
        const next = { ...cell(key), state: change.state ?? kept?.state };
        if (!next.state) change.items = change.timers = null;
        for (const part of ["items", "timers", "replies"]) {
          const merged = new Map([...kept?.[part] ?? [], ...change[part] ?? []]);
          next[part] = [...merged].filter(([, value]) => value !== null);
        }
        model.set(key, next);
        writes.push(write(await hold(store, cell(key)), change));
      }
      assertEquals(await store.commit(writes), []);
      assertEquals(await linesOf(store.scan()), await linesOf(model.values()));
    });
    await checkProperty(property, 100);
  },

  async "due timers come earliest first, with the time of the next"({ open }) {
    const store = open(), odd = cell("\0");
    const set = (id, timers) => put(store, id, { state: state("0"), timers: mapOf(timers) });
    await set(A, { z: timer(10), "\0": timer(20), a: timer(20), later: timer(NEVER) });
    await set(odd, { x: timer(15) });
    await set(cell("a", "others"), { x: timer(1), y: timer(21) });
    const due = async (...args) => {
      const { due, next } = await store.dueTimers("rooms", ...args);
      return [due.map(({ key, id }) => `${key}/${id}`), next];
    };
    assertEquals(await due(9, 10, []), [[], 10]);
    assertEquals(await due(20, 10, []), [["a/z", "\0/x", "a/\0", "a/a"], NEVER]);
    assertEquals(await due(20, 2, ["\0"]), [["a/z", "a/\0"], NEVER]);
    await set(A, { z: timer(30), a: null, later: null });
    assertEquals(await due(30, 10, []), [["\0/x", "a/\0", "a/z"], null]);
  },

  async "a reply is neither read nor copied once it has expired"({ open }) {
    const store = open();
    await store.load(A);
    assert(Number.isInteger(store.now()));
    await put(store, A, { replies: mapOf({ old: reply(store.now() - 5000), new: reply() }) });
    assertEquals([await store.reply(A, "old"), await store.reply(A, "new")], [null, reply()]);
    assertEquals((await linesOf(store.scan())).length, 1);
    await put(store, A, { replies: mapOf({ old: reply() }) });
    assertEquals(await store.reply(A, "old"), reply());
  },

  async "a cell can be released and loaded again"({ open }) {
    const store = open();
    for (const text of ["1", "2", "3"]) {
      const held = await hold(store, A);
      assertEquals(await store.commit([write(held, { state: state(text) })]), []);
      await store.release([held]);
      assertEquals(await textOf(store, A), text);
    }
  },

  async "it is filled whole or not at all, and only while empty"({ open }) {
    await using source = inMemory();
    const from = source.open(), store = open();
    await putSample(from);
    const many = new Map(Array.from({ length: 3000 }, (_, n) => [`${n}`, "0"]));
    await put(from, B, { state: state("0"), items: many });
    async function* broken() {
      yield* from.scan();
      throw new Error("the source broke");
    }
    await assertRejects(() => store.fill(broken()), Error, "the source broke");
    assertEquals(await linesOf(store.scan()), []);
    await store.fill(from.scan());
    await assertRejects(() => store.fill(from.scan()), Error, "the target has cells already");
    assertEquals(await linesOf(store.scan()), await linesOf(from.scan()));
  },

  async "a closed store rejects"({ open, close }) {
    const store = open();
    await store.load(A);
    await close(store);
    const calls = [
      store.load(B),
      store.item(A, "x"),
      store.keys("rooms", ALL),
      store.dueTimers("rooms", 0, 1, []),
      linesOf(store.scan()),
    ];
    for (const { reason } of await Promise.allSettled(calls)) {
      assertEquals(reason?.message, "Cannot use the store: it is closed");
    }
  },
});
