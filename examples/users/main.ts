// Create, list, get and delete users, checked by zod schemas and described in OpenAPI.
//
//   deno task example:users
//   curl http://127.0.0.1:3000/users -d '{"name": "Ada", "email": "ada@example.com"}'
//   curl http://127.0.0.1:3000/users -d '{"name": "", "email": "ada"}'   # 422
//   curl 'http://127.0.0.1:3000/users?limit=10'
//   curl http://127.0.0.1:3000/users/1
//   curl -X DELETE http://127.0.0.1:3000/users/1
//   curl -X DELETE http://127.0.0.1:3000/users -H "Authorization: Bearer $ADMIN_TOKEN"
//   curl http://127.0.0.1:3000/openapi.json
//
// Or read and try it at http://127.0.0.1:3000/docs. Set ADMIN_TOKEN to choose the admin's token.
import { HttpError, Response, Server } from "@amoeba/amoeba";
import { bearerAuth } from "@amoeba/amoeba/middleware";
import { openapi } from "@amoeba/amoeba/openapi";
import { z } from "zod";
import { viewer } from "./viewer.ts";

const NewUser = z.object({
  name: z.string().trim().min(1).max(100),
  email: z.string().trim().toLowerCase().max(254).check(z.email()),
}).meta({ id: "NewUser" });
const User = NewUser.extend({ id: z.int() }).meta({ id: "User" });
type User = z.infer<typeof User>;

// Paths and queries hold text, so their numbers are coerced.
const ById = z.object({ id: z.coerce.number().int().min(1) });
const Page = z.object({
  offset: z.coerce.number().int().min(0).default(0),
  limit: z.coerce.number().int().min(1).max(100).default(20),
});

const host = Deno.env.get("HOST") || "127.0.0.1";
const port = Deno.env.get("PORT") || "3000";
const address = host.includes(":") && host[0] !== "[" ? `[${host}]:${port}` : `${host}:${port}`;

const adminToken = Deno.env.get("ADMIN_TOKEN") || crypto.randomUUID();
const admin = bearerAuth({ secret: adminToken });

const context = { users: new Map<number, User>(), emails: new Set<string>(), lastId: 0 };

function findUser(ctx: typeof context, id: number): User {
  const user = ctx.users.get(id);
  if (user === undefined) throw new HttpError(404, `no user has the id ${id}`);
  return user;
}

const server = new Server(address, context)
  .route("POST", "/users", {
    operationId: "createUser",
    summary: "Create a user",
    json: NewUser,
    responses: { 201: User, 409: "The email address is taken" },
  }, (ctx, req) => {
    if (ctx.emails.has(req.valid.json.email)) {
      throw new HttpError(409, "this email is taken", { code: "email_taken" });
    }
    const user = { id: ++ctx.lastId, ...req.valid.json };
    ctx.users.set(user.id, user);
    ctx.emails.add(user.email);
    return Response.json(user, 201).header("Location", `/users/${user.id}`);
  })
  .route("GET", "/users", {
    operationId: "listUsers",
    summary: "List users, oldest first",
    query: Page,
    responses: { 200: z.array(User) },
  }, (ctx, req) => {
    const { offset, limit } = req.valid.query;
    return Response.json(ctx.users.values().drop(offset).take(limit).toArray());
  })
  .route("GET", "/users/:id", {
    operationId: "getUser",
    summary: "Get a user",
    params: ById,
    responses: { 200: User, 404: "No user has this id" },
  }, (ctx, req) => Response.json(findUser(ctx, req.valid.params.id)))
  .route("DELETE", "/users/:id", {
    operationId: "deleteUser",
    summary: "Delete a user",
    params: ById,
    responses: { 204: "The user is deleted", 404: "No user has this id" },
  }, (ctx, req) => {
    const user = findUser(ctx, req.valid.params.id);
    ctx.users.delete(user.id);
    ctx.emails.delete(user.email);
    return Response.noContent();
  })
  .route("DELETE", "/users", {
    operationId: "deleteAllUsers",
    summary: "Delete all users",
    use: { admin },
    responses: { 204: "No user is left" },
  }, (ctx) => {
    ctx.users.clear();
    ctx.emails.clear();
    return Response.noContent();
  });

// The routes that are added after this are not in the document.
const document = Response.json(
  openapi(server, { title: "Users", version: "1.0.0", servers: ["/"] }),
);
server.route("GET", "/openapi.json", () => document).mount("/", viewer("Users", "/openapi.json"));

if (!Deno.env.get("ADMIN_TOKEN")) console.log("The admin's token is", adminToken);
await server.run();
