-- Format 1 of journal.db. Times are milliseconds since 1970, in UTC.

CREATE TABLE facts (key TEXT PRIMARY KEY, value) WITHOUT ROWID;

-- The site files of the last `serve`, so that other commands give the same figures without them.
CREATE TABLE site_files (site TEXT PRIMARY KEY, toml TEXT NOT NULL) WITHOUT ROWID;

CREATE TABLE gateways (id INTEGER PRIMARY KEY, site TEXT NOT NULL, name TEXT NOT NULL, UNIQUE (site, name));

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

-- Changes made from outside the service's intake, which a running service must take up.
CREATE TABLE revisions (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    machine INTEGER NOT NULL REFERENCES machines,
    from_ms INTEGER NOT NULL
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

CREATE TABLE alerts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    site TEXT NOT NULL,
    machine TEXT NOT NULL,
    rule TEXT NOT NULL,
    raised_ms INTEGER NOT NULL,
    cleared_ms INTEGER,
    value REAL NOT NULL,
    message TEXT NOT NULL
);
CREATE UNIQUE INDEX active_alerts ON alerts (site, machine, rule) WHERE cleared_ms IS NULL;

-- How far each InfluxDB database has been brought up to date.
CREATE TABLE exports (
    target TEXT PRIMARY KEY,
    generation INTEGER NOT NULL DEFAULT 0,
    event_seq INTEGER NOT NULL DEFAULT 0,
    revision_seq INTEGER NOT NULL DEFAULT 0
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
