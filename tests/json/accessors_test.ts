import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { decodeJson, JsonShapeError, JsonValue } from "../../src/json/mod.ts";

class Point {
  constructor(x, y) {
    Object.assign(this, { x, y });
  }

  static fromJson(json) {
    return new this(json.number("x"), json.number("y"));
  }
}

const text = (json) => json.string();
const failure = (input, read) => assertThrows(() => read(decodeJson(input)), JsonShapeError);

Deno.test("an accessor reads a field by key, and the value itself without one", () => {
  for (
    const [name, input, expected, ...reader] of [
      ["string", '"a"', "a"],
      ["boolean", "false", false],
      ["number", "1", 1],
      ["number", "-1", -1],
      ["number", "0.5", 0.5],
      ["integer", "-9007199254740991", -9007199254740991],
      ["integer", "3.0", 3],
      ["integer", "-0", 0],
      ["bigint", "18446744073709551615", 2n ** 64n - 1n],
      ["bigint", "1e3", 1000n],
      ["read", '{"x":1,"y":2}', new Point(1, 2), Point],
      ["optional", "null", null, Point],
      ["optional", '"a"', "a", text],
      ["list", '["a","b"]', ["a", "b"], text],
      ["map", '{"__proto__":"a"}', new Map([["__proto__", "a"]]), text],
    ]
  ) {
    assertEquals(decodeJson(input)[name](...reader), expected);
    assertEquals(decodeJson(`{"":${input}}`)[name]("", ...reader), expected);
  }
  assertEquals(JsonValue.char("a").string(), "a");
});

Deno.test("only optional accepts an absent field", () => {
  assertEquals(decodeJson("{}").optional("toString", text), null);
  for (const name of ["string", "boolean", "number", "integer", "bigint", "read", "list", "map"]) {
    const error = failure("{}", (json) => json[name]("a", text));
    assertEquals(error.path, ["a"]);
    assertEquals(error.reason.endsWith(", but the field is missing"), true);
  }
});

Deno.test("of repeated keys the last is read", () => {
  const json = decodeJson('{"a":1,"b":"x","a":"y"}');
  assertEquals(json.string("a"), "y");
  assertEquals([...json.map(text)], [["a", "y"], ["b", "x"]]);
});

Deno.test("a mismatch names its place", () => {
  const input = '{"points":[{"x":1,"y":1},{"x":2,"y":2},{"x":"3","y":3}]}';
  const error = failure(input, (json) => json.list("points", Point));
  assertEquals(error.message, "points[2].x: expected a number, found a string");
  assertEquals(error.path, ["points", 2, "x"]);
  assertEquals(error.reason, "expected a number, found a string");

  for (
    const [input, read, message] of [
      ["[]", (j) => j.read(Point), "expected an object, found a list"],
      ["1", (j) => j.optional("a", text), "expected an object, found a number"],
      ["[null]", (j) => j.list(Point), "[0]: expected an object, found null"],
      ['{"a":{}}', (j) => j.list("a", text), "a: expected a list, found an object"],
      ['{"a":true}', (j) => j.optional("a", text), "a: expected a string, found a boolean"],
      ['{"a":{"b.c":1}}', (j) => j.map("a", text), 'a["b.c"]: expected a string, found a number'],
    ]
  ) assertEquals(failure(input, read).message, message);
});

Deno.test("integers are never rounded", () => {
  assertEquals(failure("1.5", (json) => json.integer()).message, "expected an integer, found 1.5");
  assertEquals(failure("1.5", (json) => json.bigint()).message, "expected an integer, found 1.5");
  assertEquals(
    failure("9007199254740993", (json) => json.integer()).message,
    "expected an integer from -9007199254740991 to 9007199254740991, found 9007199254740993",
  );
  failure("18446744073709551616", (json) => json.bigint());
  failure("9007199254740993.0", (json) => json.bigint());
});

Deno.test("a reader's own JsonShapeError gets its place, however often it is thrown", () => {
  const empty = new JsonShapeError("must not be empty", ["name"], { cause: "why" });
  const refuse = () => {
    throw empty;
  };
  for (const key of ["users", "admins"]) {
    const error = failure(`{"${key}":[{}]}`, (json) => json.list(key, refuse));
    assertEquals(error.message, `${key}[0].name: must not be empty`);
    assertEquals(error.cause, "why");
  }
});

Deno.test("other errors of a reader pass through", () => {
  const bug = new TypeError("bug");
  const read = () => {
    throw bug;
  };
  assertStrictEquals(assertThrows(() => decodeJson("[1]").list(read)), bug);
});

Deno.test("a huge key is cut short in the message and whole in the path", () => {
  const key = "k".repeat(1e5);
  const error = failure(`{"${key}":1}`, (json) => json.map(text));
  assertEquals(error.message, `["${"k".repeat(64)}…"]: expected a string, found a number`);
  assertEquals(error.path, [key]);
});

Deno.test("a wrong call is the programmer's error and not the document's", () => {
  const json = decodeJson('{"a":[]}');
  for (const call of [() => json.list("a"), () => json.read("a", {}), () => json.string(0)]) {
    assertEquals(assertThrows(call, TypeError, "Cannot read").name, "TypeError");
  }
});
