import { assertEquals } from "@std/assert";
import { assertType, type IsExact } from "@std/testing/types";
import { decodeJson, type JsonValue } from "../../src/json/mod.ts";

class Point {
  constructor(readonly x: number) {}

  static fromJson(json: JsonValue): Point {
    return new Point(json.number("x"));
  }
}

Deno.test("kind narrows value, and readers give their type to accessors", () => {
  const json = decodeJson('{"points":[{"x":1}]}');
  if (json.kind === "uint") assertType<IsExact<typeof json.value, bigint>>(true);
  if (json.kind === "object") assertType<IsExact<typeof json.value, [string, JsonValue][]>>(true);
  const points = json.list("points", Point);
  const tags = json.optional("tags", (list) => list.list((tag) => tag.string()));
  assertType<IsExact<typeof points, Point[]>>(true);
  assertType<IsExact<typeof tags, string[] | null>>(true);
  assertEquals([points[0].x, tags], [1, null]);
});
