// A poll with live results: deno task example:poll "Lunch?" Pizza Sushi
import { sqliteTransactions } from "@amoeba/amoeba/sql";
import { openDatabase } from "./database.ts";
import { Poll, resumeOrStart } from "./poll.ts";
import { pollServer } from "./server.ts";
import { readSettings, USAGE } from "./settings.ts";

try {
  const settings = readSettings(Deno.args);
  if (settings === null) {
    console.log(USAGE);
  } else {
    const { question, labels, address, database } = settings;
    using db = openDatabase(database);
    // The task may open any file, since POLL_DB may name any. The server has no need to.
    Deno.permissions.revokeSync({ name: "read" });
    Deno.permissions.revokeSync({ name: "write" });
    const id = resumeOrStart(db, question, labels);
    const transactions = sqliteTransactions(db);
    await pollServer(address, new Poll(db, id, question, labels), transactions).run();
  }
} catch (error) {
  // Only starting up can fail here, for reasons that the user can mend and a stack would bury.
  console.error((error as Error).message);
  Deno.exitCode = 1;
}
