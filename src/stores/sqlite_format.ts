// The format of a SQLite store, which docs/stores.md describes. A file of any released version must
// open for ever: a change takes a new version, and a step that brings older files up to it.

/** "Cell" in ASCII. */
export const APPLICATION_ID = 0x43656c6c;
export const VERSION = 1;

// The tables have row ids: without them, a write of 1 KB or more takes over twice as long.
export const SCHEMA = `
CREATE TABLE cells (
  kind TEXT NOT NULL,
  key TEXT NOT NULL,
  version INTEGER NOT NULL,
  state TEXT NOT NULL,
  PRIMARY KEY (kind, key)
) STRICT;

CREATE TABLE items (
  kind TEXT NOT NULL,
  key TEXT NOT NULL,
  name TEXT NOT NULL,
  value TEXT NOT NULL,
  PRIMARY KEY (kind, key, name)
) STRICT;

CREATE TABLE timers (
  kind TEXT NOT NULL,
  key TEXT NOT NULL,
  id TEXT NOT NULL,
  name TEXT NOT NULL,
  due INTEGER NOT NULL,
  attempts INTEGER NOT NULL,
  token TEXT NOT NULL,
  data TEXT,
  PRIMARY KEY (kind, key, id)
) STRICT;
CREATE INDEX timers_by_due ON timers (kind, due, key, id);

CREATE TABLE replies (
  kind TEXT NOT NULL,
  key TEXT NOT NULL,
  name TEXT NOT NULL,
  fingerprint TEXT NOT NULL,
  expires INTEGER NOT NULL,
  response TEXT NOT NULL,
  PRIMARY KEY (kind, key, name)
) STRICT;
CREATE INDEX replies_by_expiry ON replies (expires);

PRAGMA application_id = ${APPLICATION_ID};
PRAGMA user_version = ${VERSION};
`;
