// Which routes become operations, under what path and with what operationId.
import type { Route } from "../../mod.ts";
import { quote } from "../runtime/check.ts";

export interface Operation {
  readonly route: Route<never>;
  /** The path template, such as `/users/{id}`. */
  readonly path: string;
  readonly id: string;
  /** The route's own names of its parameters, and their names in the template. */
  readonly holes: readonly { name: string; shownAs: string; wildcard: boolean }[];
}

/** The fields of a Path Item (OpenAPI 3.1 §4.8.9). */
const METHODS = ["GET", "PUT", "POST", "DELETE", "OPTIONS", "HEAD", "PATCH", "TRACE"];

const isHole = (segment: string) => segment[0] === ":" || segment[0] === "*";
const hasWildcard = (route: Route<never>) => route.path.includes("/*");

function template(path: string, hole: (name: string) => string): string {
  return path.split("/").map((segment) =>
    isHole(segment)
      ? `{${hole(segment.slice(1))}}`
      : segment.toWellFormed().replace(/%(?![0-9a-f]{2})|[^%]+/gi, encodeURI)
  ).join("/");
}

/** `GET /users/:id` is `getUsersById`. */
function plainId({ method, path }: Route<never>): string {
  const words = path.replace(/\/[:*]/g, "/by/").match(/[\p{L}\p{N}]+/gu) ?? ["root"];
  return method.toLowerCase() + words.map(capitalize).join("");
}

export function capitalize(word: string): string {
  return word.replace(/^./u, (first) => first.toUpperCase());
}

/** FNV-1a. */
function hash(text: string): string {
  let state = 0x811c9dc5;
  for (const byte of new TextEncoder().encode(text)) state = Math.imul(state ^ byte, 0x01000193);
  return (state >>> 0).toString(16).padStart(8, "0");
}

/** A group that is mounted twice has each of its routes twice, with the very same options. */
function checkOwnId(id: string, [first, ...others]: Route<never>[]): void {
  const other = others.find(({ options, method }) =>
    options !== first.options || method !== first.method
  );
  if (other === undefined) return;
  throw new TypeError(
    `Cannot describe "${other.method} ${other.path}": "${first.method} ${first.path}" has the ` +
      `operationId ${quote(id)} too; give each route its own`,
  );
}

/**
 * Ids that do not depend on the order of the routes: all that would share one get a suffix, but for
 * the one route that has asked for it.
 */
function idsOf(routes: Route<never>[]): Map<Route<never>, string> {
  const ids = new Map<Route<never>, string>();
  const byId = Map.groupBy(routes, (route) => route.options.operationId ?? plainId(route));
  for (const [id, sharing] of byId) {
    const asking = sharing.filter(({ options }) => options.operationId !== undefined);
    checkOwnId(id, asking);
    const claims = asking.length > 0 ? asking : sharing;
    for (const route of sharing) {
      const keeps = claims.length === 1 && claims[0] === route;
      ids.set(route, keeps ? id : `${id}_${hash(route.path)}`);
    }
  }
  return ids;
}

export function operationsOf(all: readonly Route<never>[]): Operation[] {
  const routes = all.filter(({ method, path }) => METHODS.includes(method) && !path.endsWith("/*"));
  // Templates that differ only in their names must not both exist (§4.8.8), so they are merged.
  const shapes = [...Map.groupBy(routes, ({ path }) => template(path, () => "")).values()]
    .map((alike) =>
      // A client sends a wildcard's value as one segment, which a parameter would take first.
      alike.filter((route) =>
        !hasWildcard(route) ||
        !alike.some((other) => other.method === route.method && !hasWildcard(other))
      )
    );
  const ids = idsOf(shapes.flat());
  return shapes.flatMap((alike) => {
    const path = template(alike[0].path, (name) => name);
    const shown = alike[0].path.split("/").filter(isHole);
    return alike.map((route) => ({
      route,
      path,
      id: ids.get(route)!,
      holes: route.path.split("/").filter(isHole).map((hole, i) => ({
        name: hole.slice(1),
        shownAs: shown[i].slice(1),
        wildcard: hole[0] === "*",
      })),
    }));
  });
}
