// A server whose schemas can be made to take far more memory than their input.
import * as v from "valibot";
import { z } from "zod";
import { Response, Server } from "../../mod.ts";

const fields = (schema) =>
  Object.fromEntries(Array.from({ length: 30 }, (_, i) => [`f${i}`, schema]));
const SCHEMAS = {
  zod: z.array(z.object(fields(z.string()))),
  valibot: v.array(v.object(fields(v.string()))),
  records: z.array(z.record(z.string(), z.number())),
};

const server = new Server("127.0.0.1:0", {});
for (const [name, json] of Object.entries(SCHEMAS)) {
  server.route("POST", `/${name}`, { json }, () => Response.noContent());
}
await server.run();
