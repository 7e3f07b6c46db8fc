// The route options that only cells can honour.
import type { Request } from "../message/request.ts";
import { checkOptions } from "../runtime/check.ts";
import type { Home } from "./home.ts";
import type { RouteOptions } from "./route_types.ts";

/** Their part of an endpoint. */
export interface CellOptions {
  readonly also?: (request: Request) => unknown;
  readonly idempotent?: { readonly scope: ((request: Request) => unknown) | null };
}

export function readCellOptions(action: string, options: RouteOptions): CellOptions {
  const { also, idempotent = false } = options;
  if (also !== undefined && typeof also !== "function") {
    throw new TypeError(`Cannot ${action}: also must be a function, (req) => keys`);
  }
  if (typeof idempotent === "boolean") {
    return { also, idempotent: idempotent ? { scope: null } : undefined };
  }
  if (typeof idempotent?.scope !== "function") {
    throw new TypeError(`Cannot ${action}: idempotent must be true, or { scope: (req) => userId }`);
  }
  checkOptions(action, idempotent, ["scope"]);
  return { also, idempotent: { scope: idempotent.scope } };
}

/** Throws if they would be ignored where the route is. A null `home` is not known yet. */
export function checkCellOptions(
  route: CellOptions & { readonly name: string | null; readonly turn: string },
  home: Home | null,
): void {
  const action = `add route "${route.name}"`;
  if (route.idempotent !== undefined && route.turn !== "own") {
    throw new TypeError(
      `Cannot ${action}: a concurrent route has no one commit to keep its response in, so it ` +
        "cannot be idempotent",
    );
  }
  const used = route.idempotent ? "idempotent" : route.also ? "also" : null;
  if (used !== null && home !== null && home.answerOnce === undefined) {
    throw new TypeError(`Cannot ${action}: the option ${used} is for the routes of Cells`);
  }
}
