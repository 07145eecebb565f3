PRAGMA journal_mode = wal;
PRAGMA application_id = 1346982999;
PRAGMA user_version = 4;
BEGIN TRANSACTION;
CREATE TABLE alert_delays (site TEXT, machine TEXT, rule TEXT, signal TEXT, since_ms INTEGER, priority INTEGER);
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
    raised_value REAL NOT NULL,
    priority INTEGER NOT NULL,
    raised_message TEXT NOT NULL,
    cleared_ms INTEGER,
    acknowledged_ms INTEGER,
    acknowledged_by TEXT,
    shelved_until_ms INTEGER,
    out_of_service INTEGER NOT NULL,
    closed INTEGER NOT NULL,
    finding TEXT NOT NULL DEFAULT '{}',
    reached_ms INTEGER NOT NULL DEFAULT 0,
    told TEXT NOT NULL DEFAULT '{}',
    holds TEXT NOT NULL DEFAULT '[]',  -- as at the last look, for commands that run without the service
    history_ms INTEGER,
    needs_answer INTEGER NOT NULL DEFAULT 1,
    shelved_priority INTEGER NOT NULL DEFAULT 0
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
INSERT INTO "edits" VALUES(1,'mine','import',NULL,'sam',1797761120489,'month-1.csv',NULL,NULL);
INSERT INTO "edits" VALUES(2,'mine','import',NULL,'sam',1797761121676,'month-2.csv',NULL,NULL);
CREATE TABLE estimates (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    machine INTEGER NOT NULL REFERENCES machines,
    stoppage_ms INTEGER NOT NULL,  -- the start of the stop that it is for
    back_ms INTEGER,  -- NULL withdraws the estimate
    note TEXT NOT NULL DEFAULT '',
    author TEXT NOT NULL,
    made_ms INTEGER NOT NULL
);
INSERT INTO "estimates" VALUES(1,2,1777269600000,1777280400000,'Waiting for a hose','sam',1777270200000);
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
INSERT INTO "facts" VALUES('instance','e4b529170f8b');
CREATE TABLE failure_modes (
    machine INTEGER NOT NULL REFERENCES machines,
    name TEXT NOT NULL,
    PRIMARY KEY (machine, name)
) WITHOUT ROWID;
INSERT INTO "failure_modes" VALUES(1,'Hose');
INSERT INTO "failure_modes" VALUES(2,'Hose');
INSERT INTO "failure_modes" VALUES(2,'Pump');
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
CREATE TABLE imports (edit INTEGER PRIMARY KEY REFERENCES edits, file TEXT NOT NULL);
INSERT INTO "imports" VALUES(1,'{"name":"month-1.csv","kind":"downtime","number":1,"headers":["end","failure mode","machine","machine type","start","state"],"digest":"eb849ce84cae093c83e39af873b105c562ad98c8b6d89591b19d499b62cb8bd7","value_choice":[null,null],"type_header":"machine type","rows":2,"streams":[["EX-21",""],["EX-22",""]],"open_rows":[],"first_ms":1772431200000,"last_start_ms":1774591200000,"last_ms":1774594800000,"stated":[null,null],"utc_offset_ms":0,"window":[1772431200000,1772438400000,1774591200000,1774594800000],"covers":[["EX-21",1772431200000,1774594800000],["EX-22",1772431200000,1774594800000]],"partly_covered":[],"open_since_ms":{},"busy_hours":2,"longest_quiet_ms":2160000000,"same_log":[],"newer":[],"other_logs":[],"uncovers":{},"redated_starts_ms":{},"replaces":[],"counts":{"changed":0,"moved":0,"closed":0,"deleted":0,"new":2,"unchanged":0,"outdated":0}}');
INSERT INTO "imports" VALUES(2,'{"name":"month-2.csv","kind":"downtime","number":2,"headers":["end","failure mode","machine","machine type","start","state"],"digest":"9a3aab4a5da3b6ea10ab9e5ef5ee27a3b6b92fc2f4f4f2c8bc28798f73e89bda","value_choice":[null,null],"type_header":"machine type","rows":2,"streams":[["EX-21",""],["EX-22",""]],"open_rows":[],"first_ms":1775109600000,"last_start_ms":1777269600000,"last_ms":1777276800000,"stated":[null,null],"utc_offset_ms":0,"window":[1775109600000,1775113200000,1777269600000,1777276800000],"covers":[["EX-21",1775109600000,1777276800000],["EX-22",1775109600000,1777276800000]],"partly_covered":[],"open_since_ms":{},"busy_hours":2,"longest_quiet_ms":2160000000,"same_log":[],"newer":[],"other_logs":[],"uncovers":{},"redated_starts_ms":{},"replaces":[],"counts":{"changed":0,"moved":0,"closed":0,"deleted":0,"new":2,"unchanged":0,"outdated":0}}');
CREATE TABLE machine_types (
    edit INTEGER NOT NULL REFERENCES edits,
    machine TEXT NOT NULL,
    type TEXT NOT NULL,  -- empty if the import takes back the type
    PRIMARY KEY (edit, machine)
) WITHOUT ROWID;
INSERT INTO "machine_types" VALUES(1,'EX-21','Excavator');
INSERT INTO "machine_types" VALUES(1,'EX-22','Excavator');
INSERT INTO "machine_types" VALUES(2,'EX-21','Excavator');
INSERT INTO "machine_types" VALUES(2,'EX-22','Shovel');
CREATE TABLE machines (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    name TEXT NOT NULL,
    compacted_ms INTEGER NOT NULL DEFAULT -1,  -- the latest event that compaction has removed
    UNIQUE (site, name)
);
INSERT INTO "machines" VALUES(1,'mine','EX-21',-1);
INSERT INTO "machines" VALUES(2,'mine','EX-22',-1);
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
    error TEXT,
    urgency INTEGER NOT NULL DEFAULT 0,  -- the priority of news or of an escalation, and 0 for a follow-up
    settled TEXT NOT NULL DEFAULT '[]'  -- JSON: the recipients that have accepted it, or refused it for good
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
CREATE TABLE repeats (
    kind TEXT,
    row INTEGER,
    edit INTEGER,
    key TEXT NOT NULL DEFAULT '',
    PRIMARY KEY (kind, row, edit)
) WITHOUT ROWID;
CREATE TABLE replaced_readings (
    seq INTEGER PRIMARY KEY,
    gateway INTEGER NOT NULL REFERENCES gateways,
    id TEXT NOT NULL,
    received_ms INTEGER NOT NULL,
    stream INTEGER NOT NULL REFERENCES streams,
    time_ms INTEGER NOT NULL,
    value REAL
);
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
CREATE TABLE replacements (
    row INTEGER,  -- a span's id, or a reading's seq with a minus sign
    edit INTEGER,
    replaced_by INTEGER,
    PRIMARY KEY (row, edit, replaced_by)
) WITHOUT ROWID;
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
    cause TEXT NOT NULL,  -- replay, correction, import, withdrawal of an import, or set aside
    signal TEXT NOT NULL,  -- whose readings were withdrawn, up to until_ms
    until_ms INTEGER
);
INSERT INTO "revisions" VALUES(1,1,1772431200000,'import','',NULL);
INSERT INTO "revisions" VALUES(2,2,1774591200000,'import','',NULL);
INSERT INTO "revisions" VALUES(3,2,1772431200000,'import','',NULL);
INSERT INTO "revisions" VALUES(4,1,1772431200000,'import','',NULL);
INSERT INTO "revisions" VALUES(5,1,1775109600000,'import','',NULL);
INSERT INTO "revisions" VALUES(6,2,1777269600000,'import','',NULL);
INSERT INTO "revisions" VALUES(7,2,1774594800000,'import','',NULL);
INSERT INTO "revisions" VALUES(8,1,1774594800000,'import','',NULL);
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
    nth INTEGER NOT NULL DEFAULT 1,  -- among work orders that are alike in all of these
    key TEXT NOT NULL DEFAULT '',  -- the log's own id of the row
    is_filler INTEGER NOT NULL DEFAULT 0  -- no row of a file, but worked out from the table imports
);
INSERT INTO "spans" VALUES(1,1,1,1772431200000,1772438400000,0,'down','Hose','',1,'',0);
INSERT INTO "spans" VALUES(2,1,2,1774591200000,1774594800000,0,'down','Pump','',1,'',0);
INSERT INTO "spans" VALUES(3,1,1,1772431200000,1774594800000,3,'operating','','',1,'',1);
INSERT INTO "spans" VALUES(4,1,2,1772431200000,1774594800000,3,'operating','','',1,'',1);
INSERT INTO "spans" VALUES(5,2,1,1775109600000,1775113200000,0,'down','Hose','',1,'',0);
INSERT INTO "spans" VALUES(6,2,2,1777269600000,1777276800000,0,'down','Hose','',1,'',0);
INSERT INTO "spans" VALUES(7,2,1,1774594800000,1775109600000,3,'operating','','',1,'',1);
INSERT INTO "spans" VALUES(8,2,1,1775109600000,1777276800000,3,'operating','','',1,'',1);
INSERT INTO "spans" VALUES(9,2,2,1774594800000,1775109600000,3,'operating','','',1,'',1);
INSERT INTO "spans" VALUES(10,2,2,1775109600000,1777276800000,3,'operating','','',1,'',1);
CREATE TABLE streams (
    id INTEGER PRIMARY KEY,
    machine INTEGER NOT NULL REFERENCES machines,
    signal TEXT NOT NULL,
    examined_ms INTEGER NOT NULL DEFAULT 0,  -- where compaction takes up again
    UNIQUE (machine, signal)
);
INSERT INTO "streams" VALUES(1,1,'',0);
INSERT INTO "streams" VALUES(2,2,'',0);
CREATE TABLE tellings (
    site TEXT, machine TEXT, rule TEXT, signal TEXT, side TEXT, round INTEGER,
    time_ms INTEGER, priority INTEGER,
    PRIMARY KEY (site, machine, rule, signal, side, round)
) WITHOUT ROWID;
CREATE TABLE tokens (
    digest BLOB PRIMARY KEY,
    user TEXT NOT NULL REFERENCES users,
    kind TEXT NOT NULL,  -- session or api
    expires_ms INTEGER NOT NULL
) WITHOUT ROWID;
CREATE TABLE undelivered (
    id INTEGER PRIMARY KEY,
    alert INTEGER NOT NULL REFERENCES alerts,
    site TEXT NOT NULL,
    contact TEXT NOT NULL,
    place INTEGER NOT NULL,
    recipient TEXT NOT NULL,
    address_checksum INTEGER NOT NULL,
    time_ms INTEGER NOT NULL,
    reason TEXT NOT NULL,
    blames_address INTEGER NOT NULL,
    accepts_others INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE unheard_news (
    alert INTEGER PRIMARY KEY REFERENCES alerts,
    first_id INTEGER NOT NULL,
    may_get_through INTEGER NOT NULL DEFAULT 0  -- whether it was lost by a fault that may pass
);
CREATE TABLE users (name TEXT PRIMARY KEY, role INTEGER NOT NULL, password BLOB NOT NULL) WITHOUT ROWID;
CREATE INDEX events_by_time ON events (stream, time_ms);
CREATE INDEX spans_by_start ON spans (machine, start_ms);
CREATE INDEX spans_by_end ON spans (machine, end_ms, start_ms);
CREATE INDEX fillers ON spans (machine) WHERE is_filler;
CREATE INDEX grades_by_mode ON grades (site, machine, failure_mode);
CREATE INDEX replaced_spans_by_start ON replaced_spans (machine, start_ms);
CREATE INDEX replaced_readings_by_time ON replaced_readings (stream, time_ms);
CREATE INDEX estimates_by_machine ON estimates (machine, made_ms);
CREATE INDEX steps_by_alert ON alert_steps (alert);
CREATE INDEX notifications_by_alert ON notifications (alert);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('edits',2);
INSERT INTO "sqlite_sequence" VALUES('revisions',8);
INSERT INTO "sqlite_sequence" VALUES('spans',10);
INSERT INTO "sqlite_sequence" VALUES('grades',0);
INSERT INTO "sqlite_sequence" VALUES('events',0);
INSERT INTO "sqlite_sequence" VALUES('estimates',1);
COMMIT;
