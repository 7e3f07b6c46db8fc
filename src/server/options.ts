import { DEFAULT_JSON_VALUE_LIMIT } from "../http/incoming.ts";
import type { ErrorHandler } from "../message/error_response.ts";
import type { Address } from "../net/address.ts";
import { DEFAULT_LIMITS, type Limits, readLimits } from "../net/limits.ts";
import type { TlsOptions } from "../net/tls.ts";
import { checkOptions } from "../runtime/check.ts";
import type { Transactions } from "../turns/transactions.ts";

/** Options of {@linkcode Server}. */
export interface ServerOptions extends Limits {
  /** For one turn, after which its client gets a 503. Default 30 s. */
  turnTimeout?: number;
  /** For the wait for a turn, after which the request gets a 503 and never runs. Default 30 s. */
  queueTimeout?: number;
  /** Requests that wait for a turn, past which they get a 503. Default 16,384, or `maxConnections`. */
  queueLimit?: number;
  /** Values in one JSON body, of any kind and at any level, past which it is a 413. Default 1,000,000. */
  jsonValueLimit?: number;
  /** Gives errors another shape than `{"detail": "…"}`. */
  onError?: ErrorHandler;
  /**
   * For tests and development: a response that fails the schema which its route declares, or has
   * fields that the schema lacks, is a logged 500.
   */
  checkResponses?: boolean;
  /** Serves HTTPS. */
  tls?: TlsOptions;
  /** Passes file descriptors with requests and responses. It needs `unix:`, Linux and `--allow-ffi`. */
  descriptors?: boolean;
  /** Makes each turn a transaction. See `@amoeba/amoeba/sql`. */
  transactions?: Transactions;
}

export interface Settings extends Required<Limits> {
  readonly turnTimeout: number;
  readonly queueTimeout: number;
  readonly queueLimit: number;
  readonly jsonValueLimit: number;
  readonly onError: ErrorHandler | null;
  readonly checkResponses: boolean;
  readonly tls: TlsOptions | null;
  readonly descriptors: boolean;
  readonly transactions: Transactions | null;
}

const DEFAULTS = {
  ...DEFAULT_LIMITS,
  turnTimeout: 30_000,
  queueTimeout: 30_000,
  jsonValueLimit: DEFAULT_JSON_VALUE_LIMIT,
};
const TRANSACTION_METHODS: (keyof Transactions)[] = [
  "begin",
  "savepoint",
  "release",
  "rollbackTurn",
  "commit",
  "rollback",
];

export function readOptions(options: ServerOptions, address: Address): Settings {
  const action = "create server";
  const refuse = (reason: string) => new TypeError(`Cannot ${action}: ${reason}`);
  checkOptions(action, options, [
    ...Object.keys(DEFAULTS),
    "queueLimit",
    "onError",
    "checkResponses",
    "tls",
    "descriptors",
    "transactions",
  ]);
  const {
    onError = null,
    tls = null,
    descriptors = false,
    transactions = null,
    checkResponses = false,
  } = options;
  if (typeof checkResponses !== "boolean") throw refuse("checkResponses must be true or false");
  if (onError !== null && typeof onError !== "function") throw refuse("onError must be a function");
  if (typeof descriptors !== "boolean") throw refuse("descriptors must be true or false");
  if (descriptors && address.transport !== "unix") {
    throw refuse('descriptors pass over a Unix socket only; use an address such as "unix:/path"');
  }
  if (tls !== null) {
    checkOptions(action, tls, ["cert", "key"]);
    if (
      ![tls.cert, tls.key].every((pem) => typeof pem === "string" && pem.includes("-----BEGIN"))
    ) {
      throw refuse("tls.cert and tls.key must be PEM text, as from Deno.readTextFile(path)");
    }
    if (address.transport === "unix") throw refuse("a Unix socket cannot have tls");
  }
  if (
    transactions && TRANSACTION_METHODS.some((name) => typeof transactions[name] !== "function")
  ) {
    throw refuse("transactions must come from sqliteTransactions(db) or the like");
  }
  // Editors on Windows put a byte order mark before the text, which the PEM reader does not skip.
  const pem = tls && { cert: tls.cert.trim(), key: tls.key.trim() };
  const limits = readLimits(action, options, DEFAULTS);
  // Each connection has one request, so only those of clients that have gone can fill such a queue.
  const queueLimit = Math.max(DEFAULTS.maxConnections, limits.maxConnections);
  return {
    ...limits,
    ...readLimits(action, options, { queueLimit }),
    onError,
    checkResponses,
    tls: pem,
    descriptors,
    transactions,
  };
}
