import { ASYNC, KEY, lookUp, MEBIBYTE, PORT } from "./common.mjs";

const state = { count: 0 };

const withKey = (handler) => (request) =>
  request.headers.get("x-api-key") === KEY ? handler(request) : new Response(null, { status: 401 });

Bun.serve({
  hostname: "127.0.0.1",
  port: PORT,
  routes: {
    "/count": { GET: () => Response.json({ count: state.count }) },
    "/api/users/:id": {
      POST: withKey(async (request) => {
        const user = await request.json();
        const id = ASYNC ? await lookUp(request.params.id) : request.params.id;
        const v = new URL(request.url).searchParams.get("v");
        return Response.json({ id, v, user }, { status: 201, headers: { "X-Served-By": "api" } });
      }),
    },
    "/upload": {
      POST: async (request) => Response.json({ size: (await request.arrayBuffer()).byteLength }),
    },
    "/download": {
      GET: () =>
        new Response(MEBIBYTE, { headers: { "Content-Type": "application/octet-stream" } }),
    },
  },
});
