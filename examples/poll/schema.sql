-- Version 1 of the stored format. Files of this version exist, so it is never edited: a change is a
-- new version, with a migration.
PRAGMA application_id = 1349479532; -- "Poll" in ASCII
PRAGMA user_version = 1;

-- A poll is its question and its set of labels, each in NFC and with single spaces.
CREATE TABLE polls (
  id         INTEGER PRIMARY KEY AUTOINCREMENT,
  question   TEXT NOT NULL,
  created_at INTEGER NOT NULL -- milliseconds since 1970
) STRICT;
CREATE INDEX polls_by_question ON polls (question);

-- An id is never used twice in one file, so a vote for an earlier poll's option cannot be misread.
CREATE TABLE options (
  id      INTEGER PRIMARY KEY AUTOINCREMENT,
  poll_id INTEGER NOT NULL REFERENCES polls (id) ON DELETE CASCADE,
  label   TEXT NOT NULL,
  votes   INTEGER NOT NULL DEFAULT 0 CHECK (votes >= 0),
  UNIQUE (poll_id, label),
  UNIQUE (poll_id, id)
) STRICT;

CREATE TABLE votes (
  poll_id   INTEGER NOT NULL,
  voter     TEXT NOT NULL, -- the value of the voter's cookie
  option_id INTEGER NOT NULL,
  PRIMARY KEY (poll_id, voter),
  FOREIGN KEY (poll_id, option_id) REFERENCES options (poll_id, id) ON DELETE CASCADE
) STRICT, WITHOUT ROWID;

-- These keep options.votes right whoever writes, so reading the totals never counts rows.
CREATE TRIGGER vote_cast AFTER INSERT ON votes BEGIN
  UPDATE options SET votes = votes + 1 WHERE id = new.option_id;
END;
CREATE TRIGGER vote_changed AFTER UPDATE OF option_id ON votes BEGIN
  UPDATE options SET votes = votes - 1 WHERE id = old.option_id;
  UPDATE options SET votes = votes + 1 WHERE id = new.option_id;
END;
CREATE TRIGGER vote_removed AFTER DELETE ON votes BEGIN
  UPDATE options SET votes = votes - 1 WHERE id = old.option_id;
END;
