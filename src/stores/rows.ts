// The four tables that SQLite and PostgreSQL both keep, and their rows as changes.
import { unescapeName } from "./names.ts";
import { type CellId, type Changes, NO_CHANGES } from "./store.ts";
import type { StoredReply, StoredState, StoredTimer } from "./store.ts";

/** As a driver gives it. A 64-bit integer may be text, a number or a bigint. */
export type Row = Record<string, unknown>;

/** A cell's state comes before its items and timers. */
export const TABLES = ["cells", "items", "timers", "replies"] as const;
export type Table = (typeof TABLES)[number];

export function stateOf(row: Row): StoredState {
  return { text: row.state as string, version: Number(row.version) };
}

export function itemOf(row: Row): [name: string, text: string] {
  return [unescapeName(row.name as string), row.value as string];
}

export function timerOf(row: Row): StoredTimer {
  return {
    name: unescapeName(row.name as string),
    due: Number(row.due),
    data: row.data as string | null,
    attempts: Number(row.attempts),
    token: row.token as string,
  };
}

export function replyOf(row: Row): StoredReply {
  return {
    fingerprint: row.fingerprint as string,
    response: row.response as string,
    expires: Number(row.expires),
  };
}

export function keyOf(row: Row): string {
  return unescapeName(row.key as string);
}

export function dueOf(row: Row): { key: string; id: string } {
  return { key: keyOf(row), id: unescapeName(row.id as string) };
}

/** The change that puts `row` into `table`. */
export function pieceOf(table: Table, row: Row): CellId & Changes {
  const blank = { ...NO_CHANGES, kind: unescapeName(row.kind as string), key: keyOf(row) };
  switch (table) {
    case "cells":
      return { ...blank, state: stateOf(row) };
    case "items":
      return { ...blank, items: new Map([itemOf(row)]) };
    case "timers":
      return { ...blank, timers: new Map([[unescapeName(row.id as string), timerOf(row)]]) };
    case "replies":
      return { ...blank, replies: new Map([[unescapeName(row.name as string), replyOf(row)]]) };
  }
}
