-- The record: all of journal.db but its alerts and their delivery. Times are milliseconds since 1970, in UTC.

CREATE TABLE facts (key TEXT PRIMARY KEY, value) WITHOUT ROWID;

-- The site files of the last `serve`, so that other commands give the same figures without them.
CREATE TABLE site_files (site TEXT PRIMARY KEY, toml TEXT NOT NULL) WITHOUT ROWID;

CREATE TABLE gateways (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    name TEXT NOT NULL,
    heard_ms INTEGER,
    clock_offset_ms INTEGER,
    status TEXT NOT NULL DEFAULT '{}',
    rhythm TEXT NOT NULL DEFAULT '{}',  -- how often it usually speaks
    refusals TEXT NOT NULL DEFAULT 'null',  -- since when all its events have been refused, and why
    UNIQUE (site, name)
);

CREATE TABLE machines (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    name TEXT NOT NULL,
    compacted_ms INTEGER NOT NULL DEFAULT -1,  -- the latest event that compaction has removed
    UNIQUE (site, name)
);

CREATE TABLE failure_modes (
    machine INTEGER NOT NULL REFERENCES machines,
    name TEXT NOT NULL,
    PRIMARY KEY (machine, name)
) WITHOUT ROWID;

-- A machine's states (signal '') or the readings of one of its signals.
CREATE TABLE streams (
    id INTEGER PRIMARY KEY,
    machine INTEGER NOT NULL REFERENCES machines,
    signal TEXT NOT NULL,
    examined_ms INTEGER NOT NULL DEFAULT 0,  -- where compaction takes up again
    UNIQUE (machine, signal)
);

CREATE TABLE events (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    gateway INTEGER NOT NULL REFERENCES gateways,
    id TEXT NOT NULL,
    received_ms INTEGER NOT NULL,
    stream INTEGER NOT NULL REFERENCES streams,
    time_ms INTEGER NOT NULL,
    value REAL,
    state TEXT,
    failure_mode TEXT,
    reason TEXT,
    valid_ms INTEGER,
    held_ms INTEGER,  -- replaces valid_ms once the repeats that followed are compacted into this event
    UNIQUE (gateway, id)
);
CREATE INDEX events_by_time ON events (stream, time_ms);

-- An import or a correction.
CREATE TABLE edits (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    site TEXT NOT NULL,
    kind TEXT NOT NULL,
    machine TEXT,
    author TEXT NOT NULL,
    made_ms INTEGER NOT NULL,
    description TEXT NOT NULL,
    undone_by TEXT,
    undone_ms INTEGER
);

-- What an edit says of a stretch of time. Unlike an event, it holds to its end whatever follows.
CREATE TABLE spans (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    edit INTEGER NOT NULL REFERENCES edits,
    machine INTEGER NOT NULL REFERENCES machines,
    start_ms INTEGER NOT NULL,
    end_ms INTEGER NOT NULL,
    origin INTEGER NOT NULL,
    state TEXT NOT NULL,
    failure_mode TEXT NOT NULL DEFAULT '',
    reason TEXT NOT NULL DEFAULT '',
    nth INTEGER NOT NULL DEFAULT 1,  -- among work orders that are alike in all of these
    key TEXT NOT NULL DEFAULT '',  -- the log's own id of the row
    is_filler INTEGER NOT NULL DEFAULT 0  -- no row of a file, but worked out from the table imports
);
CREATE INDEX spans_by_start ON spans (machine, start_ms);
CREATE INDEX spans_by_end ON spans (machine, end_ms, start_ms);
CREATE INDEX fillers ON spans (machine) WHERE is_filler;

CREATE TABLE imported_readings (seq INTEGER PRIMARY KEY, edit INTEGER NOT NULL REFERENCES edits);

-- The rows of imported FMEA sheets.
CREATE TABLE grades (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    edit INTEGER NOT NULL REFERENCES edits,
    site TEXT NOT NULL,
    machine TEXT NOT NULL,
    failure_mode TEXT NOT NULL,
    cause TEXT NOT NULL,
    ratings TEXT NOT NULL
);
CREATE INDEX grades_by_mode ON grades (site, machine, failure_mode);

-- A row of one of those three tables that a later import held too.
CREATE TABLE repeats (
    kind TEXT,
    row INTEGER,
    edit INTEGER,
    key TEXT NOT NULL DEFAULT '',
    PRIMARY KEY (kind, row, edit)
) WITHOUT ROWID;

-- The type that an import gave a machine. That of the latest import counts.
CREATE TABLE machine_types (
    edit INTEGER NOT NULL REFERENCES edits,
    machine TEXT NOT NULL,
    type TEXT NOT NULL,  -- empty if the import takes back the type
    PRIMARY KEY (edit, machine)
) WITHOUT ROWID;

-- What is remembered of each imported file, as JSON: its headers, its period and which log it is an export of.
CREATE TABLE imports (edit INTEGER PRIMARY KEY REFERENCES edits, file TEXT NOT NULL);

-- An import whose word for a row does not count while another import stands.
CREATE TABLE replacements (
    row INTEGER,  -- a span's id, or a reading's seq with a minus sign
    edit INTEGER,
    replaced_by INTEGER,
    PRIMARY KEY (row, edit, replaced_by)
) WITHOUT ROWID;

-- Rows for which no import's word counts wait in these two tables, in case an undo brings them back.
CREATE TABLE replaced_spans (
    id INTEGER PRIMARY KEY,
    edit INTEGER NOT NULL REFERENCES edits,
    machine INTEGER NOT NULL REFERENCES machines,
    start_ms INTEGER NOT NULL,
    end_ms INTEGER NOT NULL,
    origin INTEGER NOT NULL,
    state TEXT NOT NULL,
    failure_mode TEXT NOT NULL,
    reason TEXT NOT NULL,
    nth INTEGER NOT NULL,
    key TEXT NOT NULL
);
CREATE INDEX replaced_spans_by_start ON replaced_spans (machine, start_ms);

CREATE TABLE replaced_readings (
    seq INTEGER PRIMARY KEY,
    gateway INTEGER NOT NULL REFERENCES gateways,
    id TEXT NOT NULL,
    received_ms INTEGER NOT NULL,
    stream INTEGER NOT NULL REFERENCES streams,
    time_ms INTEGER NOT NULL,
    value REAL
);
CREATE INDEX replaced_readings_by_time ON replaced_readings (stream, time_ms);

-- Changes made from outside the service's intake, which a running service must take up.
CREATE TABLE revisions (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    machine INTEGER NOT NULL REFERENCES machines,
    from_ms INTEGER NOT NULL,
    cause TEXT NOT NULL,  -- replay, correction, import, withdrawal of an import, or set aside
    signal TEXT NOT NULL,  -- whose readings were withdrawn, up to until_ms
    until_ms INTEGER
);

-- A supervisor's estimate of when a stopped machine will be back at work.
CREATE TABLE estimates (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    machine INTEGER NOT NULL REFERENCES machines,
    stoppage_ms INTEGER NOT NULL,  -- the start of the stop that it is for
    back_ms INTEGER,  -- NULL withdraws the estimate
    note TEXT NOT NULL DEFAULT '',
    author TEXT NOT NULL,
    made_ms INTEGER NOT NULL
);
CREATE INDEX estimates_by_machine ON estimates (machine, made_ms);

CREATE TABLE reports (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    site TEXT NOT NULL,
    kind TEXT NOT NULL,  -- shift, week or month
    label TEXT NOT NULL,
    start_ms INTEGER NOT NULL,
    end_ms INTEGER NOT NULL,
    written_ms INTEGER NOT NULL,
    revised_ms INTEGER,
    figures TEXT NOT NULL,  -- a digest, which shows whether late data has changed them
    in_doubt INTEGER NOT NULL DEFAULT 0,
    UNIQUE (site, kind, label)
);

CREATE TABLE quarantine (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    site TEXT NOT NULL,
    gateway TEXT NOT NULL,
    received_ms INTEGER NOT NULL,
    reason TEXT NOT NULL,
    payload BLOB NOT NULL,
    digest BLOB NOT NULL,
    UNIQUE (site, gateway, digest)
);

CREATE TABLE checkpoints (
    machine INTEGER NOT NULL REFERENCES machines,
    time_ms INTEGER NOT NULL,
    settings TEXT NOT NULL,  -- a digest of the site file behind it
    starts_ms BLOB NOT NULL,
    states BLOB NOT NULL,
    stoppages TEXT NOT NULL,
    ledger TEXT NOT NULL,
    life_sums BLOB NOT NULL,
    UNIQUE (machine, time_ms, settings)
);

CREATE TABLE users (name TEXT PRIMARY KEY, role INTEGER NOT NULL, password BLOB NOT NULL) WITHOUT ROWID;

CREATE TABLE tokens (
    digest BLOB PRIMARY KEY,
    user TEXT NOT NULL REFERENCES users,
    kind TEXT NOT NULL,  -- session or api
    expires_ms INTEGER NOT NULL
) WITHOUT ROWID;

-- How far each InfluxDB database has been brought up to date.
CREATE TABLE exports (
    target TEXT PRIMARY KEY,
    generation INTEGER NOT NULL DEFAULT 0,
    event_seq INTEGER NOT NULL DEFAULT 0,
    revision_seq INTEGER NOT NULL DEFAULT 0,
    alert_seq INTEGER NOT NULL DEFAULT 0
) WITHOUT ROWID;

CREATE TABLE export_subjects (
    target TEXT NOT NULL,
    site TEXT NOT NULL,
    kind TEXT NOT NULL,  -- 'machine' or 'line'
    name TEXT NOT NULL,
    settings TEXT NOT NULL,
    from_ms INTEGER NOT NULL,  -- its series are right up to here
    PRIMARY KEY (target, site, kind, name)
) WITHOUT ROWID;
