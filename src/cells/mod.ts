/**
 * Cells: a context for each key, such as a room or a cart, with durable state, items, events and
 * timers. Only turns of the same key wait for each other.
 *
 * ```ts
 * import { HttpError, Response, Server } from "@amoeba/amoeba";
 * import { Cells, sqliteStore } from "@amoeba/amoeba/cells";
 *
 * await using store = sqliteStore("shop.db");
 * const shows = new Cells("shows", { store, state: () => ({ left: 100 }) })
 *   .route("POST", "/holds", (show) => {
 *     if (show.state.left === 0) throw new HttpError(409, "sold out");
 *     show.state.left--;
 *     return Response.created(show.schedule("release", 30_000));
 *   })
 *   .timer("release", (show) => show.state.left++);
 *
 * await new Server("127.0.0.1:3000", {}).mount("/shows/:show", shows).run();
 * ```
 *
 * @module
 */
export type { Cell, CellItems, ScheduleOptions } from "./cell.ts";
export { Cells } from "./cells.ts";
export type { CellEvents } from "./feed.ts";
export type { TimerInfo } from "./firing.ts";
export type { ListOptions } from "./names.ts";
export type { CellsOptions } from "./options.ts";

export type { CellStore } from "../stores/cell_store.ts";
export { copyCells } from "../stores/copy.ts";
export { postgresStore, type PostgresStoreOptions } from "../stores/postgres.ts";
export { sqliteStore } from "../stores/sqlite.ts";
