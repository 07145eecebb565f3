PRAGMA journal_mode = wal;
PRAGMA application_id = 1346982999;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE alert_delays (site TEXT, machine TEXT, rule TEXT, signal TEXT, since_ms INTEGER);
CREATE TABLE alert_steps (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    alert INTEGER NOT NULL REFERENCES alerts,
    time_ms INTEGER NOT NULL,
    event TEXT NOT NULL,
    author TEXT,
    text TEXT NOT NULL
);
CREATE TABLE alerts (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    machine TEXT NOT NULL,
    rule TEXT NOT NULL,
    signal TEXT NOT NULL,
    raised_ms INTEGER NOT NULL,
    value REAL NOT NULL,
    priority INTEGER NOT NULL,
    what TEXT NOT NULL,
    why TEXT NOT NULL,
    cause TEXT NOT NULL,
    action TEXT,
    alarmed_ms INTEGER NOT NULL,
    quiet INTEGER NOT NULL,
    latest TEXT,
    escalations INTEGER NOT NULL,
    cleared_ms INTEGER,
    acknowledged_ms INTEGER,
    acknowledged_by TEXT,
    shelved_until_ms INTEGER,
    out_of_service INTEGER NOT NULL,
    closed INTEGER NOT NULL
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
INSERT INTO "edits" VALUES(1,'mine','import',NULL,'sam',1797741892026,'stops-1.csv',NULL,NULL);
INSERT INTO "edits" VALUES(2,'mine','import',NULL,'sam',1797741893482,'stops-2.csv',NULL,NULL);
INSERT INTO "edits" VALUES(3,'mine','import',NULL,'sam',1797741894838,'orders.csv',NULL,NULL);
INSERT INTO "edits" VALUES(4,'mine','import',NULL,'sam',1797741896000,'readings.csv',NULL,NULL);
INSERT INTO "edits" VALUES(5,'mine','import',NULL,'sam',1797741897193,'states.csv',NULL,NULL);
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
INSERT INTO "events" VALUES(1,1,'4-00000001',1797741896000,4,1772413200000,60.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(2,1,'4-00000002',1797741896000,4,1772416800000,999.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(3,1,'4-00000003',1797741896000,4,1772420400000,62.0,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE export_subjects (
    target TEXT NOT NULL,
    site TEXT NOT NULL,
    kind TEXT NOT NULL,  -- 'machine' or 'line'
    name TEXT NOT NULL,
    settings TEXT NOT NULL,
    from_ms INTEGER NOT NULL,  -- its series are right up to here
    PRIMARY KEY (target, site, kind, name)
) WITHOUT ROWID;
CREATE TABLE exports (
    target TEXT PRIMARY KEY,
    generation INTEGER NOT NULL DEFAULT 0,
    event_seq INTEGER NOT NULL DEFAULT 0,
    revision_seq INTEGER NOT NULL DEFAULT 0,
    alert_seq INTEGER NOT NULL DEFAULT 0
) WITHOUT ROWID;
CREATE TABLE facts (key TEXT PRIMARY KEY, value) WITHOUT ROWID;
INSERT INTO "facts" VALUES('instance','00c2c278b01c');
CREATE TABLE failure_modes (
    machine INTEGER NOT NULL REFERENCES machines,
    name TEXT NOT NULL,
    PRIMARY KEY (machine, name)
) WITHOUT ROWID;
INSERT INTO "failure_modes" VALUES(1,'Hose');
INSERT INTO "failure_modes" VALUES(1,'Pump');
INSERT INTO "failure_modes" VALUES(1,'Track');
INSERT INTO "failure_modes" VALUES(2,'Track');
CREATE TABLE gateways (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    name TEXT NOT NULL,
    heard_ms INTEGER,
    clock_offset_ms INTEGER,
    status TEXT NOT NULL DEFAULT '{}',
    UNIQUE (site, name)
);
INSERT INTO "gateways" VALUES(1,'mine','/import',NULL,NULL,'{}');
CREATE TABLE grades (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    edit INTEGER NOT NULL REFERENCES edits,
    site TEXT NOT NULL,
    machine TEXT NOT NULL,
    failure_mode TEXT NOT NULL,
    cause TEXT NOT NULL,
    ratings TEXT NOT NULL
);
CREATE TABLE imported_readings (seq INTEGER PRIMARY KEY, edit INTEGER NOT NULL REFERENCES edits);
INSERT INTO "imported_readings" VALUES(1,4);
INSERT INTO "imported_readings" VALUES(2,4);
INSERT INTO "imported_readings" VALUES(3,4);
CREATE TABLE machines (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    name TEXT NOT NULL,
    compacted_ms INTEGER NOT NULL DEFAULT -1,  -- the latest event that compaction has removed
    UNIQUE (site, name)
);
INSERT INTO "machines" VALUES(1,'mine','EX-01',-1);
INSERT INTO "machines" VALUES(2,'mine','EX-02',-1);
INSERT INTO "machines" VALUES(3,'mine','CV-01',-1);
INSERT INTO "machines" VALUES(4,'mine','ML-01',-1);
CREATE TABLE marks (
    time_ms INTEGER, site TEXT, machine TEXT, name TEXT, value REAL, PRIMARY KEY (time_ms, site, machine, name)
) WITHOUT ROWID;
CREATE TABLE notifications (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    alert INTEGER NOT NULL REFERENCES alerts,
    site TEXT NOT NULL,
    contact TEXT NOT NULL,
    place INTEGER NOT NULL,
    message TEXT NOT NULL,
    queued_ms INTEGER NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0,
    due_ms INTEGER NOT NULL DEFAULT 0,
    error TEXT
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
CREATE TABLE repeats (kind TEXT, row INTEGER, edit INTEGER, PRIMARY KEY (kind, row, edit)) WITHOUT ROWID;
INSERT INTO "repeats" VALUES('spans',3,2);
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
CREATE TABLE revisions (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    machine INTEGER NOT NULL REFERENCES machines,
    from_ms INTEGER NOT NULL,
    cause TEXT NOT NULL,  -- replay, correction, import, or withdrawal of an import
    signal TEXT NOT NULL,  -- whose readings were withdrawn, up to until_ms
    until_ms INTEGER
);
INSERT INTO "revisions" VALUES(1,1,1772431200000,'import','',NULL);
INSERT INTO "revisions" VALUES(2,2,1773122400000,'import','',NULL);
INSERT INTO "revisions" VALUES(3,1,1774000800000,'import','',NULL);
INSERT INTO "revisions" VALUES(4,3,1772409600000,'import','',NULL);
INSERT INTO "revisions" VALUES(5,3,1772413200000,'import','',NULL);
INSERT INTO "revisions" VALUES(6,4,1774828800000,'import','',NULL);
CREATE TABLE site_files (site TEXT PRIMARY KEY, toml TEXT NOT NULL) WITHOUT ROWID;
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
    nth INTEGER NOT NULL DEFAULT 1  -- among work orders that are alike in all of these
);
INSERT INTO "spans" VALUES(1,1,1,1772431200000,1772438400000,0,'down','Hose','',1);
INSERT INTO "spans" VALUES(2,1,2,1773122400000,1773126000000,0,'down','Track','',1);
INSERT INTO "spans" VALUES(3,1,1,1774000800000,1774036800000,0,'down','Pump','',1);
INSERT INTO "spans" VALUES(4,1,1,1772431200000,1774036800000,3,'operating','','',1);
INSERT INTO "spans" VALUES(5,1,2,1773122400000,1773126000000,3,'operating','','',1);
INSERT INTO "spans" VALUES(6,2,1,1774429200000,1774440000000,0,'down','Track','',1);
INSERT INTO "spans" VALUES(7,2,1,1774602000000,1774605600000,0,'down','Hose','',1);
INSERT INTO "spans" VALUES(8,2,1,1774000800000,1774605600000,3,'operating','','',1);
INSERT INTO "spans" VALUES(9,3,3,1772409600000,1772409600000,5,'down','','belt',1);
INSERT INTO "spans" VALUES(10,3,3,1772409600000,1773619200000,4,'no_data','','',1);
INSERT INTO "spans" VALUES(11,3,3,1773014400000,1773014400000,5,'down','','idler',1);
INSERT INTO "spans" VALUES(12,3,3,1773619200000,1773619200000,5,'down','','motor',1);
INSERT INTO "spans" VALUES(13,5,4,1774828800000,1774958400000,0,'operating','','',1);
INSERT INTO "spans" VALUES(14,5,4,1774958400000,1774958400000,0,'down','','',1);
CREATE TABLE streams (
    id INTEGER PRIMARY KEY,
    machine INTEGER NOT NULL REFERENCES machines,
    signal TEXT NOT NULL,
    examined_ms INTEGER NOT NULL DEFAULT 0,  -- where compaction takes up again
    UNIQUE (machine, signal)
);
INSERT INTO "streams" VALUES(1,1,'',0);
INSERT INTO "streams" VALUES(2,2,'',0);
INSERT INTO "streams" VALUES(3,3,'',0);
INSERT INTO "streams" VALUES(4,3,'temp',0);
INSERT INTO "streams" VALUES(5,4,'',0);
CREATE TABLE tokens (
    digest BLOB PRIMARY KEY,
    user TEXT NOT NULL REFERENCES users,
    kind TEXT NOT NULL,  -- session or api
    expires_ms INTEGER NOT NULL
) WITHOUT ROWID;
CREATE TABLE users (name TEXT PRIMARY KEY, role INTEGER NOT NULL, password BLOB NOT NULL) WITHOUT ROWID;
CREATE INDEX events_by_time ON events (stream, time_ms);
CREATE INDEX spans_by_start ON spans (machine, start_ms);
CREATE INDEX spans_by_end ON spans (machine, end_ms, start_ms);
CREATE INDEX grades_by_mode ON grades (site, machine, failure_mode);
CREATE INDEX steps_by_alert ON alert_steps (alert);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('edits',5);
INSERT INTO "sqlite_sequence" VALUES('spans',14);
INSERT INTO "sqlite_sequence" VALUES('revisions',6);
INSERT INTO "sqlite_sequence" VALUES('events',3);
INSERT INTO "sqlite_sequence" VALUES('grades',0);
COMMIT;
