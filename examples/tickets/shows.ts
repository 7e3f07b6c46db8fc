// Each show is a cell. Its handlers take turns, so no seat is sold twice, and there is no lock here.
import { HttpError, Json, type JsonValue, Response } from "@amoeba/amoeba";
import { type Cell, Cells, type CellStore } from "@amoeba/amoeba/cells";
import { buyerOf } from "./buyer.ts";
import { MAX_HELD, PRICE_IN_CENTS, SEATS } from "./hall.ts";
import { showPage } from "./pages.ts";
import type { Charge } from "./provider.ts";

export interface Options {
  readonly store: CellStore;
  /** For how many milliseconds a seat is held. */
  readonly holdTime: number;
  readonly charge: Charge;
}

/** A seat that is not free. One whose payment was declined is held again. */
type Seat =
  | { status: "held"; buyer: string; until: number; declined: boolean }
  | { status: "paying"; buyer: string; order: string }
  | { status: "sold"; buyer: string };

export interface Show {
  /** Null until somebody creates the show. */
  title: string | null;
  seats: Record<string, Seat>;
}

const Choice = {
  fromJson: (json: JsonValue) => ({ seat: json.string("seat"), hold: json.boolean("hold") }),
};

/** With the server's time, since a browser's clock may be wrong. */
const seatMap = (show: Cell<Show>) => Json({ now: Date.now(), seats: show.state.seats });

function heldBy({ state: { seats } }: Cell<Show>, buyer: string): string[] {
  return Object.keys(seats).filter((id) =>
    seats[id].buyer === buyer && seats[id].status === "held"
  );
}

export function createShows({ store, holdTime, charge }: Options): Cells<Show> {
  function hold(show: Cell<Show>, seat: string, buyer: string, declined = false): void {
    show.state.seats[seat] = { status: "held", buyer, until: Date.now() + holdTime, declined };
    // The timer is stored in the same commit as the hold, so it also fires after a restart.
    show.schedule("free", holdTime, { id: seat, data: seat });
  }

  function free(show: Cell<Show>, seat: string): void {
    delete show.state.seats[seat];
    show.cancel(seat);
    show.events.send(seatMap(show));
  }

  return new Cells<Show>("shows", { store, state: () => ({ title: null, seats: {} }) })
    .middleware((show) => {
      if (show.state.title === null) throw new HttpError(404, "There is no such show.");
    })
    .route("GET", "/", (show, req) => Response.ok(showPage(show.state.title!, buyerOf(req))))
    .socket("/live", { json: Choice, messageLimit: 1024 }, {
      open(show, socket) {
        socket.join(show.events);
        socket.send(seatMap(show));
      },
      message(show, socket, { seat, hold: wanted }) {
        if (!SEATS.has(seat)) throw new HttpError(404, "There is no such seat.");
        const buyer = buyerOf(socket.request), held = heldBy(show, buyer);
        if (held.includes(seat) === wanted) return;
        if (!wanted) return free(show, seat);
        if (seat in show.state.seats) throw new HttpError(409, `Somebody was quicker for ${seat}.`);
        if (held.length >= MAX_HELD) throw new HttpError(409, `You can hold ${MAX_HELD} seats.`);
        hold(show, seat, buyer);
        show.events.send(seatMap(show));
      },
      error: (error, socket) => socket.send(Json({ error: error.message })),
    })
    .timer("free", free)
    // A browser that hears nothing sends this again with the same Idempotency-Key.
    .route("POST", "/checkout", { idempotent: { scope: buyerOf } }, (show, req) => {
      const buyer = buyerOf(req), seats = heldBy(show, buyer), order = crypto.randomUUID();
      if (seats.length === 0) throw new HttpError(409, "You hold no seat. Choose one first.");
      for (const seat of seats) {
        show.state.seats[seat] = { status: "paying", buyer, order };
        show.cancel(seat);
      }
      show.events.send(seatMap(show));
      show.schedule("pay", 0, { id: order, data: { buyer, seats } });
      return Response.ok(Json({ order, seats })).status(202);
    })
    // It holds no turn while the provider is slow. After a crash it runs again, with the same id.
    .timer<{ buyer: string; seats: string[] }>(
      "pay",
      { concurrent: true },
      async (turn, { buyer, seats }, { id: order }) => {
        const paid = await charge(order, seats.length * PRICE_IN_CENTS);
        await turn((show) => {
          for (const seat of seats) {
            const now = show.state.seats[seat];
            if (now?.status !== "paying" || now.order !== order) continue;
            if (paid) show.state.seats[seat] = { status: "sold", buyer };
            else hold(show, seat, buyer, true);
          }
          show.events.send(seatMap(show));
        });
      },
    );
}
