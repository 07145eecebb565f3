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
INSERT INTO "alert_steps" VALUES(1,1,1772751600000,'raised',NULL,'Risk is high at 7.5: hydraulics/main pump: occurrence 9.5 (hydraulic_oil_temp is 99 °C, past its danger limit of 95); severity 7.5 (experts’ grade); detection 5.5 (experts’ grade); lifted to 7.5 by a danger limit');
INSERT INTO "alert_steps" VALUES(2,2,1772755200000,'raised',NULL,'hydraulic_oil_temp is 99 °C: past its danger limit of 95; it points to hydraulics/main pump');
INSERT INTO "alert_steps" VALUES(3,1,1772755200000,'escalated',NULL,'');
INSERT INTO "alert_steps" VALUES(4,1,1772755200000,'acknowledged','sam','');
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
INSERT INTO "alerts" VALUES(1,'pit','EX-01','risk_level','',1772751600000,7.5,3,'Risk is high at 7.5: hydraulics/main pump','occurrence 9.5 (hydraulic_oil_temp is 99 °C, past its danger limit of 95); severity 7.5 (experts’ grade); detection 5.5 (experts’ grade); lifted to 7.5 by a danger limit','EX-01 hydraulics/main pump','Sample the oil, and check the case drain flow.',1772751600000,0,NULL,1,NULL,1772755200000,'sam',NULL,0,0);
INSERT INTO "alerts" VALUES(2,'pit','EX-01','signal_limit','hydraulic_oil_temp',1772755200000,99.0,3,'hydraulic_oil_temp is 99 °C','past its danger limit of 95; it points to hydraulics/main pump','EX-01 hydraulics/main pump','Sample the oil, and check the case drain flow.',1772755200000,1,NULL,0,NULL,NULL,NULL,NULL,0,0);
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
INSERT INTO "checkpoints" VALUES(1,1772553600000,'1l:e0588dc2adf633c2',X'FFFFFFFFFFFFFFFF0038D8AB9C0100000089FDAD9C010000807734AE9C010000007C6DB49C010000',X'0908030803','[[1772445600000,36000000,1772449200000,true,3600000,0,0,true,false,false,"hydraulics/hoses",["hydraulics/hoses"],"HYD-12"]]','[1772553600000,[1772553600000,3,"hydraulics/hoses",null,0],[1772553600000,140400000,0],[1772553600000,140400000,1772553600000,true,0,0,0,true,false,false,"hydraulics/hoses",["hydraulics/hoses"],null],{"hydraulics/hoses":[36000000,1,1,1,3600000,[36000000],[3600000]]}]',X'000000000000F03F1655B5BBB16B02400000000000002440AFB85B2D98ECFF3F82BA91DEF61E0140618231EBB77E024015470292EB220440DD3F50EB0A1D0640DE4028C436840840C3CE5DF071770B4004E1936AE5200F40312F970D5FDD11409C568DA946CB14404972347F569418402BBED782188D1D40630C6E8571192240288F2724CEA12640D78CD753E9F22C40D8B1943F8DFB3240ABC5D395DB9639404FFBA04C3DC7414003609C069E8A4940D2EE0AB6C90853403EBBB64DD48A5D40C682DE3FA3F86740D62427901D6E744079A613D257618240FCC65D8F308D9140A1129B4CB6E5A140E655B4D64D9EB340B5DE5E3EA649C7407AB467AC832DDE4082CFE63C6C89F5405FD1E287961811410000000080842E41');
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
INSERT INTO "edits" VALUES(1,'pit','correction','EX-01','sam',1772755200000,'The stop at 2026-03-05 08:00: failure mode hydraulics/main pump',NULL,NULL);
INSERT INTO "edits" VALUES(2,'pit','import',NULL,'sam',1772755200000,'stops.csv',NULL,NULL);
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
INSERT INTO "events" VALUES(1,1,'#83f438d606e3304157fd0631',1772409600000,1,1772409600000,NULL,'operating',NULL,NULL,7200000,4611684246017787904);
INSERT INTO "events" VALUES(4,1,'#91448997fc989984cc288a26',1772445600000,1,1772445600000,NULL,'down',NULL,'HYD-12',NULL,NULL);
INSERT INTO "events" VALUES(5,1,'#257873342afba95aa401e6d0',1772449200000,1,1772449200000,NULL,'operating',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(6,1,'#52bb267a41f9998bd6bcc33e',1772553600000,1,1772553600000,NULL,'down','hydraulics/hoses',NULL,NULL,NULL);
INSERT INTO "events" VALUES(7,1,'#69dbe7daaf3b836de3b99cac',1772557200000,1,1772557200000,NULL,'operating',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(8,1,'#c56734195dbab5f5f461ff91',1772697600000,1,1772697600000,NULL,'down',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(9,1,'#72b54a37ec34070c98d92a68',1772701200000,1,1772701200000,NULL,'operating',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(10,1,'#c98cc7daa76d4a770e6b9c33',1772751600000,2,1772751600000,99.0,NULL,NULL,NULL,NULL,NULL);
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
INSERT INTO "facts" VALUES('alerted_revision',2);
INSERT INTO "facts" VALUES('instance','4596fb4cf60f');
CREATE TABLE failure_modes (
    machine INTEGER NOT NULL REFERENCES machines,
    name TEXT NOT NULL,
    PRIMARY KEY (machine, name)
) WITHOUT ROWID;
INSERT INTO "failure_modes" VALUES(1,'hydraulics/hoses');
INSERT INTO "failure_modes" VALUES(1,'hydraulics/main pump');
CREATE TABLE gateways (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    name TEXT NOT NULL,
    heard_ms INTEGER,
    clock_offset_ms INTEGER,
    status TEXT NOT NULL DEFAULT '{}',
    UNIQUE (site, name)
);
INSERT INTO "gateways" VALUES(1,'pit','gw',1772751600000,NULL,'{"online":null,"version":null,"clock_ms":null,"asked":null,"backlog":null,"dropped":{},"problems":[]}');
INSERT INTO "gateways" VALUES(2,'pit','/import',NULL,NULL,'{}');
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
CREATE TABLE machines (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    name TEXT NOT NULL,
    compacted_ms INTEGER NOT NULL DEFAULT -1,  -- the latest event that compaction has removed
    UNIQUE (site, name)
);
INSERT INTO "machines" VALUES(1,'pit','EX-01',1772416800000);
INSERT INTO "machines" VALUES(2,'pit','CV-03',-1);
CREATE TABLE marks (
    time_ms INTEGER, site TEXT, machine TEXT, name TEXT, value REAL, PRIMARY KEY (time_ms, site, machine, name)
) WITHOUT ROWID;
INSERT INTO "marks" VALUES(1772751600000,'pit','EX-01','hydraulic_oil_temp',99.0);
INSERT INTO "marks" VALUES(1772755200000,'pit','CV-03','',4.741651428);
INSERT INTO "marks" VALUES(1772755200000,'pit','EX-01','',7.5);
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
INSERT INTO "notifications" VALUES(1,1,'pit','desk',-1,'{"event": "raised", "time": "2026-03-05T23:00:00Z", "title": "Danger at pit: EX-01 (simulated): Risk is high at 7.5", "text": "EX-01 (simulated): Risk is high at 7.5: hydraulics/main pump: occurrence 9.5 (hydraulic_oil_temp is 99 \u00b0C, past its danger limit of 95); severity 7.5 (experts\u2019 grade); detection 5.5 (experts\u2019 grade); lifted to 7.5 by a danger limit.\nRaised at 23:00 UTC on Thu 05 Mar.\nDo: Sample the oil, and check the case drain flow.\n/alerts/1", "link": "/alerts/1", "alert": {"id": 1, "site": "pit", "machine": "EX-01", "rule": "risk_level", "state": "unacknowledged", "value": 7.5, "message": "Risk is high at 7.5: hydraulics/main pump: occurrence 9.5 (hydraulic_oil_temp is 99 \u00b0C, past its danger limit of 95); severity 7.5 (experts\u2019 grade); detection 5.5 (experts\u2019 grade); lifted to 7.5 by a danger limit", "latest": null, "action": "Sample the oil, and check the case drain flow.", "acknowledged_by": null, "signal": null, "priority": "danger", "simulated": true, "quiet": false, "raised": "2026-03-05T23:00:00Z", "cleared": null, "acknowledged": null, "shelved_until": null}}',1772751600000,0,0,NULL);
INSERT INTO "notifications" VALUES(2,1,'pit','desk',-1,'{"event": "escalated", "time": "2026-03-06T00:00:00Z", "title": "Danger at pit: EX-01 (simulated): Risk is high at 7.5", "text": "EX-01 (simulated): Risk is high at 7.5: hydraulics/main pump: occurrence 9.5 (hydraulic_oil_temp is 99 \u00b0C, past its danger limit of 95); severity 7.5 (experts\u2019 grade); detection 5.5 (experts\u2019 grade); lifted to 7.5 by a danger limit.\nNot acknowledged, so escalated at 00:00 UTC on Fri 06 Mar.\nDo: Sample the oil, and check the case drain flow.\n/alerts/1", "link": "/alerts/1", "alert": {"id": 1, "site": "pit", "machine": "EX-01", "rule": "risk_level", "state": "unacknowledged", "value": 7.5, "message": "Risk is high at 7.5: hydraulics/main pump: occurrence 9.5 (hydraulic_oil_temp is 99 \u00b0C, past its danger limit of 95); severity 7.5 (experts\u2019 grade); detection 5.5 (experts\u2019 grade); lifted to 7.5 by a danger limit", "latest": null, "action": "Sample the oil, and check the case drain flow.", "acknowledged_by": null, "signal": null, "priority": "danger", "simulated": true, "quiet": false, "raised": "2026-03-05T23:00:00Z", "cleared": null, "acknowledged": null, "shelved_until": null}}',1772755200000,0,0,NULL);
INSERT INTO "notifications" VALUES(3,1,'pit','desk',-1,'{"event": "acknowledged", "time": "2026-03-06T00:00:00Z", "title": "Danger at pit: EX-01 (simulated): Risk is high at 7.5", "text": "EX-01 (simulated): Risk is high at 7.5: hydraulics/main pump: occurrence 9.5 (hydraulic_oil_temp is 99 \u00b0C, past its danger limit of 95); severity 7.5 (experts\u2019 grade); detection 5.5 (experts\u2019 grade); lifted to 7.5 by a danger limit.\nAcknowledged at 00:00 UTC on Fri 06 Mar.\nDo: Sample the oil, and check the case drain flow.\n/alerts/1", "link": "/alerts/1", "alert": {"id": 1, "site": "pit", "machine": "EX-01", "rule": "risk_level", "state": "acknowledged", "value": 7.5, "message": "Risk is high at 7.5: hydraulics/main pump: occurrence 9.5 (hydraulic_oil_temp is 99 \u00b0C, past its danger limit of 95); severity 7.5 (experts\u2019 grade); detection 5.5 (experts\u2019 grade); lifted to 7.5 by a danger limit", "latest": null, "action": "Sample the oil, and check the case drain flow.", "acknowledged_by": "sam", "signal": null, "priority": "danger", "simulated": true, "quiet": false, "raised": "2026-03-05T23:00:00Z", "cleared": null, "acknowledged": "2026-03-06T00:00:00Z", "shelved_until": null}}',1772755200000,0,0,NULL);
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
INSERT INTO "quarantine" VALUES(1,'pit','gw',1772751600000,'the message is not JSON: EOF while parsing an object at line 1 column 1',X'7B',X'021FB596DB81E6D02BF3D2586EE3981FE519F275C0AC9CA76BBCF2EBB4097D96');
CREATE TABLE repeats (kind TEXT, row INTEGER, edit INTEGER, PRIMARY KEY (kind, row, edit)) WITHOUT ROWID;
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
INSERT INTO "revisions" VALUES(1,1,1772697600000,'correction','',NULL);
INSERT INTO "revisions" VALUES(2,2,1772499600000,'import','',NULL);
CREATE TABLE site_files (site TEXT PRIMARY KEY, toml TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "site_files" VALUES('pit','name = "pit"
version = 1

timezone = "UTC"

accept_unlisted = true
shortest_failure_s = 0
retention_days = 1

[shifts]
day = "06:00"
night = "18:00"

[types.excavator]
cost_per_hour = 12000
weights = { occurrence = 0.163, severity = 0.540, detection = 0.297 }

[types.excavator.modes."hydraulics/hoses"]
occurrence = "C"
repair_h = 3
harm_to_people = "D"
harm_to_environment = "C"
detection = { C = 0.6, D = 0.4 }
action = "Inspect the boom hoses for chafing."

[types.excavator.modes."hydraulics/main pump"]
occurrence = "E"
severity = "B"
detection = "C"
action = "Sample the oil, and check the case drain flow."

[types.excavator.signals.hydraulic_oil_temp]
unit = "°C"
warning_above = 80
danger_above = 95
modes = ["hydraulics/main pump"]

[types.excavator.tasks."replace boom hoses"]
cost = 2500
cures = { "hydraulics/hoses" = [0.6, 0.8] }

[types.conveyor.modes."drive/bearing"]
occurrence = "D"
repair_h = 6
detection = "D"

[types.conveyor.signals.drive_bearing_temp]
unit = "°C"
warning_above = 80
danger_above = 95
modes = ["drive/bearing"]

[machines.EX-01]
type = "excavator"
simulated = true
description = "Face shovel, bench 4"

[machines.CV-03]
type = "conveyor"
simulated = true

[lines.overburden]
machines = ["EX-01", "CV-03"]

[reasons]
BLAST = "delay"
HYD-12 = { state = "down", failure_mode = "hydraulics/hoses" }

[risk]
horizon_h = 12
forgetting = 0.95
rarest_h = 3500
commonest_h = 7
shortest_repair_h = 0.5
longest_repair_h = 40
bands = [2.5, 4.5, 6.5, 8.5]

[alerts.risk_level]
threshold = 6.5
deadband = 0.5

[alerts.long_stop]
threshold = 2

[notify.contacts.desk]
webhook = "env:DESK_WEBHOOK"

[gateways.gw]
machines = ["EX-01"]
');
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
INSERT INTO "spans" VALUES(1,1,1,1772697600000,1772701200000,2,'down','hydraulics/main pump','',1);
INSERT INTO "spans" VALUES(2,2,2,1772499600000,1772506800000,0,'down','','',1);
INSERT INTO "spans" VALUES(3,2,2,1772499600000,1772506800000,3,'operating','','',1);
CREATE TABLE streams (
    id INTEGER PRIMARY KEY,
    machine INTEGER NOT NULL REFERENCES machines,
    signal TEXT NOT NULL,
    examined_ms INTEGER NOT NULL DEFAULT 0,  -- where compaction takes up again
    UNIQUE (machine, signal)
);
INSERT INTO "streams" VALUES(1,1,'',1772640000000);
INSERT INTO "streams" VALUES(2,1,'hydraulic_oil_temp',0);
INSERT INTO "streams" VALUES(3,2,'',0);
CREATE TABLE tokens (
    digest BLOB PRIMARY KEY,
    user TEXT NOT NULL REFERENCES users,
    kind TEXT NOT NULL,  -- session or api
    expires_ms INTEGER NOT NULL
) WITHOUT ROWID;
CREATE TABLE users (name TEXT PRIMARY KEY, role INTEGER NOT NULL, password BLOB NOT NULL) WITHOUT ROWID;
INSERT INTO "users" VALUES('sam',2,X'24326224303424316D6347564A44714848465641784B42624D317230756C723676666F4877545A785075726D486E44446250522F4B32665371716171');
CREATE INDEX events_by_time ON events (stream, time_ms);
CREATE INDEX spans_by_start ON spans (machine, start_ms);
CREATE INDEX spans_by_end ON spans (machine, end_ms, start_ms);
CREATE INDEX grades_by_mode ON grades (site, machine, failure_mode);
CREATE INDEX steps_by_alert ON alert_steps (alert);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('events',10);
INSERT INTO "sqlite_sequence" VALUES('alert_steps',4);
INSERT INTO "sqlite_sequence" VALUES('notifications',3);
INSERT INTO "sqlite_sequence" VALUES('quarantine',1);
INSERT INTO "sqlite_sequence" VALUES('edits',2);
INSERT INTO "sqlite_sequence" VALUES('spans',3);
INSERT INTO "sqlite_sequence" VALUES('revisions',2);
INSERT INTO "sqlite_sequence" VALUES('grades',0);
COMMIT;
