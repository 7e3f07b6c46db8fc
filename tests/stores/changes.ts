// Short ways to write to a store, and to see all that it holds.
import { NO_CHANGES } from "../../src/stores/store.ts";

export const ALL = { prefix: "", after: null, limit: Infinity, reverse: false };
/** In the year 9999. */
export const NEVER = 253_402_300_799_000;

export const cell = (key, kind = "rooms") => ({ kind, key });
export const state = (text, version = 0) => ({ text, version });
export const mapOf = (object) => new Map(Object.entries(object));

export function timer(due, more = {}) {
  return { name: "ring", due, data: null, attempts: 0, token: "t", ...more };
}

export function reply(expires = NEVER, response = '{"status":204}') {
  return { fingerprint: "f", response, expires };
}

/** Loads a cell, and gives what a write or a release needs. */
export async function hold(store, id) {
  return { ...id, epoch: (await store.load(id)).epoch };
}

export function write(held, changes = {}) {
  return { ...NO_CHANGES, group: 0, events: null, ...held, ...changes };
}

/** Loads a cell and commits changes to it. */
export async function put(store, id, changes) {
  const fenced = await store.commit([write(await hold(store, id), changes)]);
  if (fenced.length > 0) throw new Error(`The write to ${id.key} was fenced`);
}

export async function textOf(store, id) {
  return (await store.load(id)).state?.text ?? null;
}

/** One sorted line for each row that `pieces` has. */
export async function linesOf(pieces) {
  const lines = [];
  const add = (...parts) => lines.push(JSON.stringify(parts));
  const fields = (value) => typeof value === "string" ? value : Object.entries(value).sort();
  for await (const { kind, key, state, ...maps } of pieces) {
    if (state) add(kind, key, fields(state));
    for (const part of ["items", "timers", "replies"]) {
      for (const [name, value] of maps[part] ?? []) add(kind, key, part, name, fields(value));
    }
  }
  return lines.sort();
}

/** What the fixtures of format 1 hold. It never changes. */
export const SAMPLE = [
  {
    ...cell("lobby"),
    state: state('{"topic":"héllo 🦠","opened":{"$date":"2026-01-02T03:04:05.000Z"}}', 2),
    items: mapOf({ "line:1": '"hi"', "line:2": '{"$bigint":"12345678901234567890"}' }),
    timers: mapOf({
      close: timer(NEVER, { name: "close", data: '{"why":"late"}', attempts: 3, token: "a1" }),
      ring: timer(1_767_323_045_000),
    }),
    replies: mapOf({ "order-1": reply(NEVER, '{"status":201,"headers":[],"text":"made"}') }),
  },
  {
    ...cell("nul\0 one\x01", "odd\0kind"),
    state: state('"\\u0000\\ud800"'),
    items: mapOf({ "\0": "null" }),
    timers: mapOf({ "\x01": timer(NEVER, { name: "\0" }) }),
  },
  { ...cell("deleted"), replies: mapOf({ "\0": reply() }) },
  { ...cell("lobby", "carts"), state: state("[]") },
];

export async function putSample(store) {
  for (const { kind, key, ...changes } of SAMPLE) await put(store, { kind, key }, changes);
}
