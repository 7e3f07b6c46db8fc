// Your own nested types as JSON: out through IntoJson, in through FromJson.
//
//   deno task example:json
//   curl http://127.0.0.1:3000/shape
//   curl -X PUT http://127.0.0.1:3000/shape -d '{"name": "dot", "points": [{"x": 1, "y": 2.5}]}'
//   curl -X PUT http://127.0.0.1:3000/shape -d '{"name": "dot", "points": [{"x": "one"}]}'   # 422
import { type IntoJson, Json, JsonValue, Response, Server } from "@amoeba/amoeba";

class Point implements IntoJson {
  constructor(readonly x: number, readonly y: number) {}

  static fromJson(json: JsonValue): Point {
    return new Point(json.number("x"), json.number("y"));
  }

  intoJson(): JsonValue {
    return JsonValue.object({ x: JsonValue.float(this.x), y: JsonValue.float(this.y) });
  }
}

class Shape implements IntoJson {
  constructor(readonly name: string, readonly points: Point[]) {}

  static fromJson(json: JsonValue): Shape {
    return new Shape(json.string("name"), json.list("points", Point));
  }

  intoJson(): JsonValue {
    return JsonValue.object({
      name: JsonValue.string(this.name),
      points: JsonValue.list(this.points),
    });
  }
}

const host = Deno.env.get("HOST") || "127.0.0.1";
const port = Deno.env.get("PORT") || "3000";
const address = host.includes(":") && host[0] !== "[" ? `[${host}]:${port}` : `${host}:${port}`;

const triangle = new Shape("triangle", [new Point(0, 0), new Point(4, 0), new Point(0, 3)]);

await new Server(address, { shape: triangle })
  .route("GET", "/shape", (ctx) => Response.ok(Json(ctx.shape)))
  .route("PUT", "/shape", (ctx, req) => {
    ctx.shape = req.json(Shape);
    return Response.ok(Json(ctx.shape));
  })
  .run();
