// A SQLite-backed Durable Object for each room. Its response waits until its write is synced.

export class Room {
  #storage;

  constructor({ storage }) {
    this.#storage = storage.kv;
  }

  async fetch(request) {
    if (request.url.endsWith("/wait")) await new Promise((resolve) => setTimeout(resolve, 10));
    let count = this.#storage.get("count") ?? 0;
    if (request.method === "POST") this.#storage.put("count", ++count);
    return Response.json({ count });
  }
}

export default {
  fetch: (request, { ROOMS }) => ROOMS.getByName(request.url.split("/")[4]).fetch(request),
};
