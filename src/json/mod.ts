/**
 * JSON that loses nothing: exact 64-bit integers, key order and repeated keys, and errors that say
 * where.
 *
 * ```ts
 * import { decodeJson, encodeJson, JsonValue } from "@amoeba/amoeba/json";
 *
 * class Point {
 *   constructor(readonly x: number, readonly y: number) {}
 *
 *   static fromJson(json: JsonValue): Point {
 *     return new Point(json.number("x"), json.number("y"));
 *   }
 *
 *   intoJson(): JsonValue {
 *     return JsonValue.object({ x: JsonValue.float(this.x), y: JsonValue.float(this.y) });
 *   }
 * }
 *
 * const points = decodeJson('{"points": [{"x": 1, "y": 2.5}]}').list("points", Point);
 * console.log(encodeJson(JsonValue.list(points))); // [{"x":1.0,"y":2.5}]
 * ```
 *
 * @module
 */
export { decodeJson } from "./decode.ts";
export { encodeJson } from "./encode.ts";
export { JsonShapeError, JsonSyntaxError } from "./errors.ts";
export { type FromJson, type IntoJson, type JsonAccessors, JsonValue } from "./value.ts";
