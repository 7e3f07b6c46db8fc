import { ASYNC, KEY, lookUp, MEBIBYTE, PORT } from "./common.mjs";

const state = { count: 0 };
const USER = /^\/api\/users\/([^/]+)$/;

async function createUser(request, url, id) {
  const user = await request.json();
  if (ASYNC) id = await lookUp(id);
  return Response.json({ id, v: url.searchParams.get("v"), user }, {
    status: 201,
    headers: { "X-Served-By": "api" },
  });
}

async function upload(request) {
  return Response.json({ size: (await request.arrayBuffer()).byteLength });
}

Deno.serve({ hostname: "127.0.0.1", port: PORT }, (request) => {
  const url = new URL(request.url);
  const { pathname } = url, { method } = request;
  if (method === "GET" && pathname === "/count") return Response.json({ count: state.count });
  if (pathname.startsWith("/api/")) {
    if (request.headers.get("x-api-key") !== KEY) return new Response(null, { status: 401 });
    const id = method === "POST" && USER.exec(pathname)?.[1];
    if (id) return createUser(request, url, decodeURIComponent(id));
  }
  if (method === "POST" && pathname === "/upload") return upload(request);
  if (method === "GET" && pathname === "/download") {
    return new Response(MEBIBYTE, { headers: { "Content-Type": "application/octet-stream" } });
  }
  return new Response(null, { status: 404 });
});
