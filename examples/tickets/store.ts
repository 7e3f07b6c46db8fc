import { type CellStore, postgresStore, sqliteStore } from "@amoeba/amoeba/cells";

/** On PostgreSQL if there is a URL, and otherwise in the file. `stack` closes it. */
export async function openStore(
  stack: AsyncDisposableStack,
  connectionString: string | null,
  file: string,
): Promise<CellStore> {
  if (connectionString === null) return stack.use(sqliteStore(file));
  // Deno would download a package that is named in import() itself, also for SQLite.
  const driver = "pg";
  const pool = new (await import(driver)).Pool({ connectionString });
  stack.defer(() => pool.end());
  return stack.use(postgresStore(pool));
}
