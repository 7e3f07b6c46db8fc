// A box office: deno task example:tickets
import { pretendProvider } from "./provider.ts";
import { boxOffice } from "./server.ts";
import { openStore } from "./store.ts";

const setting = (name: string) => Deno.env.get(name)?.trim() || null;

function number(name: string, standard: number): number {
  const value = Number(setting(name) ?? standard);
  if (value >= 0) return value;
  throw new Error(`Cannot start the box office: ${name} must be a number, such as ${standard}`);
}

try {
  const address = `${setting("HOST") ?? "127.0.0.1"}:${setting("PORT") ?? 3000}`;
  const holdTime = number("HOLD_SECONDS", 60) * 1000;
  const charge = pretendProvider(number("PAY_SECONDS", 3) * 1000, number("DECLINE_RATE", 0.25));
  await using stack = new AsyncDisposableStack();
  const store = await openStore(
    stack,
    setting("DATABASE_URL"),
    setting("TICKETS_DB") ?? "tickets.db",
  );
  await boxOffice(address, { store, holdTime, charge }).run();
} catch (error) {
  // Only starting up can fail here, for reasons that the user can mend and a stack would bury.
  console.error("%s", (error as Error).message);
  Deno.exitCode = 1;
}
