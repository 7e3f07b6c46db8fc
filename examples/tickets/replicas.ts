// The box office as two replicas behind nginx, on PostgreSQL: deno task example:tickets:replicas
import { launch } from "../launcher/launch.ts";

await launch({
  replica: new URL("./main.ts", import.meta.url),
  nginxConf: new URL("./nginx.conf", import.meta.url),
  env: ["TICKETS_DB", "HOLD_SECONDS", "PAY_SECONDS", "DECLINE_RATE"],
  files: new URL("./public", import.meta.url),
});
