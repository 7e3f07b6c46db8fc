// Seats that are never sold twice: two replicas (replica.ts) behind nginx (nginx.conf), sharing one
// PostgreSQL. This file only starts and stops them. Without DATABASE_URL, it starts a PostgreSQL of
// its own, whose data is deleted at the end.
//
//   deno task example:booking
//   curl -X PUT -d '{"buyer": "ada"}' http://127.0.0.1:3000/seats/7
//   curl http://127.0.0.1:3000/seats
import { launch } from "../launcher/launch.ts";

await launch({
  replica: new URL("./replica.ts", import.meta.url),
  nginxConf: new URL("./nginx.conf", import.meta.url),
});
