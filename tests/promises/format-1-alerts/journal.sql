PRAGMA journal_mode = wal;
PRAGMA application_id = 1346982999;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE alert_delays (site TEXT, machine TEXT, rule TEXT, signal TEXT, since_ms INTEGER);
INSERT INTO "alert_delays" VALUES('pit','warming','signal_limit','temp',1773143100000);
CREATE TABLE alert_steps (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    alert INTEGER NOT NULL REFERENCES alerts,
    time_ms INTEGER NOT NULL,
    event TEXT NOT NULL,
    author TEXT,
    text TEXT NOT NULL
);
INSERT INTO "alert_steps" VALUES(1,1,1773131400000,'raised',NULL,'Risk is high at 8.1: m: occurrence 10.0 (87.6% chance in 12 operating hours at age 0 h, from 7 failures); severity 8.7 (mean downtime 21.0 h over 8 failures); detection 5.5 (assumed)');
INSERT INTO "alert_steps" VALUES(2,2,1773131400000,'raised',NULL,'Availability over 7d is 11.8%, below its target of 80%: 138.5 h down of 157.0 h, with 6 failures');
INSERT INTO "alert_steps" VALUES(3,3,1773139200000,'raised',NULL,'Stopped for 2.2 h: belt/tear: now down; it stops line crushing');
INSERT INTO "alert_steps" VALUES(4,3,1773140400000,'escalated',NULL,'');
INSERT INTO "alert_steps" VALUES(5,3,1773140400000,'acknowledged','sam','');
INSERT INTO "alert_steps" VALUES(6,4,1773140400000,'raised',NULL,'Risk is high at 7.5: bearing: occurrence 9.5 (temp is 105 °C, past its danger limit of 100); severity 3.5 (experts’ grade); detection 3.5 (experts’ grade); lifted to 7.5 by a danger limit');
INSERT INTO "alert_steps" VALUES(7,5,1773140460000,'raised',NULL,'temp is 105 °C: past its danger limit of 100');
INSERT INTO "alert_steps" VALUES(8,6,1773140460000,'raised',NULL,'temp is 105 °C: past its danger limit of 100');
INSERT INTO "alert_steps" VALUES(9,7,1773140460000,'raised',NULL,'temp is 105 °C: past its danger limit of 100');
INSERT INTO "alert_steps" VALUES(10,8,1773140460000,'raised',NULL,'temp is 105 °C: past its danger limit of 100; it points to bearing');
INSERT INTO "alert_steps" VALUES(11,9,1773140460000,'raised',NULL,'temp is 105 °C: past its danger limit of 100');
INSERT INTO "alert_steps" VALUES(12,10,1773140460000,'raised',NULL,'temp is 105 °C: past its danger limit of 100');
INSERT INTO "alert_steps" VALUES(13,5,1773140580000,'acknowledged','sam','');
INSERT INTO "alert_steps" VALUES(14,10,1773140580000,'shelved','sam','for 2.0 h: ');
INSERT INTO "alert_steps" VALUES(15,9,1773140580000,'out of service','sam','');
INSERT INTO "alert_steps" VALUES(16,4,1773140580000,'acknowledged','sam','');
INSERT INTO "alert_steps" VALUES(17,6,1773141360000,'cleared',NULL,'');
INSERT INTO "alert_steps" VALUES(18,7,1773141360000,'cleared',NULL,'');
INSERT INTO "alert_steps" VALUES(19,6,1773142260000,'raised again',NULL,'temp is 105 °C: past its danger limit of 100');
INSERT INTO "alert_steps" VALUES(20,11,1773142260000,'raised',NULL,'Stopped for 2.0 h: motor/burnt: now down; it stops line crushing');
INSERT INTO "alert_steps" VALUES(21,6,1773142260000,'escalated',NULL,'');
INSERT INTO "alert_steps" VALUES(22,12,1773142980000,'raised',NULL,'temp is 105 °C: past its danger limit of 100');
INSERT INTO "alert_steps" VALUES(23,3,1773143103600,'notified',NULL,'boss’s webhook');
INSERT INTO "alert_steps" VALUES(24,3,1773143103600,'notified',NULL,'desk’s webhook');
INSERT INTO "alert_steps" VALUES(25,3,1773143103600,'notified',NULL,'boss’s webhook');
INSERT INTO "alert_steps" VALUES(26,6,1773143103600,'notified',NULL,'boss’s webhook');
INSERT INTO "alert_steps" VALUES(27,4,1773143103600,'notified',NULL,'desk’s webhook');
INSERT INTO "alert_steps" VALUES(28,5,1773143103600,'notified',NULL,'desk’s webhook');
INSERT INTO "alert_steps" VALUES(29,6,1773143103600,'notified',NULL,'desk’s webhook');
INSERT INTO "alert_steps" VALUES(30,7,1773143103600,'notified',NULL,'desk’s webhook');
INSERT INTO "alert_steps" VALUES(31,9,1773143103600,'notified',NULL,'desk’s webhook');
INSERT INTO "alert_steps" VALUES(32,10,1773143103600,'notified',NULL,'desk’s webhook');
INSERT INTO "alert_steps" VALUES(33,5,1773143103600,'notified',NULL,'desk’s webhook');
INSERT INTO "alert_steps" VALUES(34,10,1773143103600,'notified',NULL,'desk’s webhook');
INSERT INTO "alert_steps" VALUES(35,9,1773143103600,'notified',NULL,'desk’s webhook');
INSERT INTO "alert_steps" VALUES(36,4,1773143103600,'notified',NULL,'desk’s webhook');
INSERT INTO "alert_steps" VALUES(37,6,1773143103600,'notified',NULL,'desk’s webhook');
INSERT INTO "alert_steps" VALUES(38,7,1773143103600,'notified',NULL,'desk’s webhook');
INSERT INTO "alert_steps" VALUES(39,6,1773143103600,'notified',NULL,'desk’s webhook');
INSERT INTO "alert_steps" VALUES(40,12,1773143103600,'notified',NULL,'desk’s webhook');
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
INSERT INTO "alerts" VALUES(1,'pit','imported','risk_level','',1773131400000,8.058863692,2,'Risk is high at 8.1: m','occurrence 10.0 (87.6% chance in 12 operating hours at age 0 h, from 7 failures); severity 8.7 (mean downtime 21.0 h over 8 failures); detection 5.5 (assumed)','imported m',NULL,1773131400000,1,NULL,0,NULL,NULL,NULL,NULL,0,0);
INSERT INTO "alerts" VALUES(2,'pit','imported','availability','',1773131400000,1.17834394904458600317e-01,1,'Availability over 7d is 11.8%, below its target of 80%','138.5 h down of 157.0 h, with 6 failures','stop of imported',NULL,1773131400000,1,NULL,0,NULL,NULL,NULL,NULL,0,0);
INSERT INTO "alerts" VALUES(3,'pit','belt','long_stop','',1773139200000,2.16666666666666651863e+00,2,'Stopped for 2.2 h: belt/tear','now down; it stops line crushing','stop of line crushing',NULL,1773139200000,0,NULL,1,NULL,1773140400000,'sam',NULL,0,0);
INSERT INTO "alerts" VALUES(4,'pit','linked','risk_level','',1773140400000,7.5,3,'Risk is high at 7.5: bearing','occurrence 9.5 (temp is 105 °C, past its danger limit of 100); severity 3.5 (experts’ grade); detection 3.5 (experts’ grade); lifted to 7.5 by a danger limit','linked bearing',NULL,1773140400000,0,NULL,0,NULL,1773140580000,'sam',NULL,0,0);
INSERT INTO "alerts" VALUES(5,'pit','acknowledged','signal_limit','temp',1773140460000,105.0,3,'temp is 105 °C','past its danger limit of 100','acknowledged temp',NULL,1773140460000,0,NULL,0,NULL,1773140580000,'sam',NULL,0,0);
INSERT INTO "alerts" VALUES(6,'pit','came-back','signal_limit','temp',1773140460000,105.0,3,'temp is 105 °C','past its danger limit of 100','came-back temp',NULL,1773140460000,0,'temp is 105 °C: past its danger limit of 100',1,NULL,NULL,NULL,NULL,0,0);
INSERT INTO "alerts" VALUES(7,'pit','cooled','signal_limit','temp',1773140460000,105.0,3,'temp is 105 °C','past its danger limit of 100','cooled temp',NULL,1773140460000,0,NULL,0,1773141360000,NULL,NULL,NULL,0,0);
INSERT INTO "alerts" VALUES(8,'pit','linked','signal_limit','temp',1773140460000,105.0,3,'temp is 105 °C','past its danger limit of 100; it points to bearing','linked bearing',NULL,1773140460000,1,NULL,0,NULL,NULL,NULL,NULL,0,0);
INSERT INTO "alerts" VALUES(9,'pit','out-of-service','signal_limit','temp',1773140460000,105.0,3,'temp is 105 °C','past its danger limit of 100','out-of-service temp',NULL,1773140460000,0,NULL,0,NULL,1773140580000,'sam',NULL,1,0);
INSERT INTO "alerts" VALUES(10,'pit','shelved','signal_limit','temp',1773140460000,105.0,3,'temp is 105 °C','past its danger limit of 100','shelved temp',NULL,1773140460000,0,NULL,0,NULL,1773140580000,'sam',1773147780000,0,0);
INSERT INTO "alerts" VALUES(11,'pit','crusher','long_stop','',1773142260000,2.01666666666666660745e+00,2,'Stopped for 2.0 h: motor/burnt','now down; it stops line crushing','stop of line crushing',NULL,1773142260000,1,NULL,0,NULL,NULL,NULL,NULL,0,0);
INSERT INTO "alerts" VALUES(12,'pit','unanswered','signal_limit','temp',1773142980000,105.0,3,'temp is 105 °C','past its danger limit of 100','unanswered temp',NULL,1773142980000,0,NULL,0,NULL,NULL,NULL,NULL,0,0);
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
INSERT INTO "edits" VALUES(1,'pit','import',NULL,'ann',1773129600000,'stops.csv',NULL,NULL);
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
INSERT INTO "events" VALUES(1,1,'#31da7f364041d0c571586591',1773129600000,1,1773129600000,NULL,'standby',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(2,1,'#ce4bc59e8de64265499cba49',1773129600000,2,1773129600000,NULL,'standby',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(3,1,'#26538549cdb03e192c4d4497',1773129600000,3,1773129600000,NULL,'standby',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(4,1,'#dacee3900aba5d73b07271fa',1773129600000,4,1773129600000,NULL,'standby',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(5,1,'#ecc7d0ff5b0510d5212ba0e0',1773129600000,5,1773129600000,NULL,'standby',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(6,1,'#a72d8ae5ade53a37e3f1231b',1773129600000,6,1773129600000,NULL,'standby',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(7,1,'#ecdc4244604cbbe55d5eda75',1773129600000,7,1773129600000,NULL,'standby',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(8,1,'#407f70bebb81d93f2af8966b',1773129600000,8,1773129600000,NULL,'standby',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(9,1,'#19f15ea2a8619d005cb4eafb',1773129600000,9,1773129600000,NULL,'standby',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(10,1,'#32a5d946f91ce82e2d94793c',1773129600000,10,1773129600000,NULL,'standby',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(11,1,'#ad482bddf4855aa5655ae1f5',1773129600000,11,1773129600000,NULL,'standby',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(12,1,'#dbc39d043054d6bfa8f93e50',1773131400000,9,1773131400000,NULL,'down','belt/tear',NULL,NULL,NULL);
INSERT INTO "events" VALUES(13,1,'#128a0f0871f853c5ec233701',1773135000000,10,1773135000000,NULL,'down','motor/burnt',NULL,NULL,NULL);
INSERT INTO "events" VALUES(14,1,'#1435ea7f89e5d48b3caa5b79',1773140400000,12,1773140400000,105.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(15,1,'#bb0e21e9c8f092720926786d',1773140400000,13,1773140400000,105.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(16,1,'#6051ddb1d264387142956605',1773140400000,14,1773140400000,105.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(17,1,'#8a8e3a93a267ad9a9352525d',1773140400000,15,1773140400000,105.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(18,1,'#c93bdbd8dbe01543adf187ae',1773140400000,16,1773140400000,105.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(19,1,'#e82bed676311ae24a5a0ab00',1773140400000,17,1773140400000,105.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(20,1,'#3fc976a69b0b087b0569b0ad',1773140760000,15,1773140760000,60.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(21,1,'#7f4a3b9ccfd37f045627f7ff',1773140760000,16,1773140760000,60.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(22,1,'#ecd9518165d0fecea1c5af0b',1773142200000,16,1773142200000,105.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(23,1,'#51c9af44843ff67819ef2414',1773142920000,18,1773142920000,105.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(24,1,'#21b5773746b927e1d61396b2',1773143100000,19,1773143100000,90.0,NULL,NULL,NULL,NULL,NULL);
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
INSERT INTO "facts" VALUES('alerted_revision',1);
INSERT INTO "facts" VALUES('instance','4cd4e5b804f8');
CREATE TABLE failure_modes (
    machine INTEGER NOT NULL REFERENCES machines,
    name TEXT NOT NULL,
    PRIMARY KEY (machine, name)
) WITHOUT ROWID;
INSERT INTO "failure_modes" VALUES(8,'m');
INSERT INTO "failure_modes" VALUES(9,'belt/tear');
INSERT INTO "failure_modes" VALUES(10,'motor/burnt');
CREATE TABLE gateways (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    name TEXT NOT NULL,
    heard_ms INTEGER,
    clock_offset_ms INTEGER,
    status TEXT NOT NULL DEFAULT '{}',
    UNIQUE (site, name)
);
INSERT INTO "gateways" VALUES(1,'pit','gw',1773143100000,NULL,'{"online":null,"version":null,"clock_ms":null,"asked":null,"backlog":null,"dropped":{},"problems":[]}');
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
INSERT INTO "machines" VALUES(1,'pit','unanswered',-1);
INSERT INTO "machines" VALUES(2,'pit','acknowledged',-1);
INSERT INTO "machines" VALUES(3,'pit','shelved',-1);
INSERT INTO "machines" VALUES(4,'pit','out-of-service',-1);
INSERT INTO "machines" VALUES(5,'pit','cooled',-1);
INSERT INTO "machines" VALUES(6,'pit','came-back',-1);
INSERT INTO "machines" VALUES(7,'pit','warming',-1);
INSERT INTO "machines" VALUES(8,'pit','imported',-1);
INSERT INTO "machines" VALUES(9,'pit','belt',-1);
INSERT INTO "machines" VALUES(10,'pit','crusher',-1);
INSERT INTO "machines" VALUES(11,'pit','linked',-1);
CREATE TABLE marks (
    time_ms INTEGER, site TEXT, machine TEXT, name TEXT, value REAL, PRIMARY KEY (time_ms, site, machine, name)
) WITHOUT ROWID;
INSERT INTO "marks" VALUES(1773131400000,'pit','acknowledged','',5.091655108);
INSERT INTO "marks" VALUES(1773131400000,'pit','belt','',3.758321775);
INSERT INTO "marks" VALUES(1773131400000,'pit','came-back','',5.091655108);
INSERT INTO "marks" VALUES(1773131400000,'pit','cooled','',5.091655108);
INSERT INTO "marks" VALUES(1773131400000,'pit','crusher','',3.758321775);
INSERT INTO "marks" VALUES(1773131400000,'pit','imported','',8.058863692);
INSERT INTO "marks" VALUES(1773131400000,'pit','linked','',3.545364373);
INSERT INTO "marks" VALUES(1773131400000,'pit','out-of-service','',5.091655108);
INSERT INTO "marks" VALUES(1773131400000,'pit','shelved','',5.091655108);
INSERT INTO "marks" VALUES(1773131400000,'pit','unanswered','',5.091655108);
INSERT INTO "marks" VALUES(1773131400000,'pit','warming','',5.091655108);
INSERT INTO "marks" VALUES(1773135000000,'pit','acknowledged','',5.091655108);
INSERT INTO "marks" VALUES(1773135000000,'pit','belt','',3.758321775);
INSERT INTO "marks" VALUES(1773135000000,'pit','came-back','',5.091655108);
INSERT INTO "marks" VALUES(1773135000000,'pit','cooled','',5.091655108);
INSERT INTO "marks" VALUES(1773135000000,'pit','crusher','',3.758321775);
INSERT INTO "marks" VALUES(1773135000000,'pit','imported','',8.058863692);
INSERT INTO "marks" VALUES(1773135000000,'pit','linked','',3.545364373);
INSERT INTO "marks" VALUES(1773135000000,'pit','out-of-service','',5.091655108);
INSERT INTO "marks" VALUES(1773135000000,'pit','shelved','',5.091655108);
INSERT INTO "marks" VALUES(1773135000000,'pit','unanswered','',5.091655108);
INSERT INTO "marks" VALUES(1773135000000,'pit','warming','',5.091655108);
INSERT INTO "marks" VALUES(1773135600000,'pit','acknowledged','',5.091655108);
INSERT INTO "marks" VALUES(1773135600000,'pit','belt','',3.758321775);
INSERT INTO "marks" VALUES(1773135600000,'pit','came-back','',5.091655108);
INSERT INTO "marks" VALUES(1773135600000,'pit','cooled','',5.091655108);
INSERT INTO "marks" VALUES(1773135600000,'pit','crusher','',3.758321775);
INSERT INTO "marks" VALUES(1773135600000,'pit','imported','',8.058863692);
INSERT INTO "marks" VALUES(1773135600000,'pit','linked','',3.545364373);
INSERT INTO "marks" VALUES(1773135600000,'pit','out-of-service','',5.091655108);
INSERT INTO "marks" VALUES(1773135600000,'pit','shelved','',5.091655108);
INSERT INTO "marks" VALUES(1773135600000,'pit','unanswered','',5.091655108);
INSERT INTO "marks" VALUES(1773135600000,'pit','warming','',5.091655108);
INSERT INTO "marks" VALUES(1773136200000,'pit','acknowledged','',5.091655108);
INSERT INTO "marks" VALUES(1773136200000,'pit','belt','',3.758321775);
INSERT INTO "marks" VALUES(1773136200000,'pit','came-back','',5.091655108);
INSERT INTO "marks" VALUES(1773136200000,'pit','cooled','',5.091655108);
INSERT INTO "marks" VALUES(1773136200000,'pit','crusher','',3.758321775);
INSERT INTO "marks" VALUES(1773136200000,'pit','imported','',8.058863692);
INSERT INTO "marks" VALUES(1773136200000,'pit','linked','',3.545364373);
INSERT INTO "marks" VALUES(1773136200000,'pit','out-of-service','',5.091655108);
INSERT INTO "marks" VALUES(1773136200000,'pit','shelved','',5.091655108);
INSERT INTO "marks" VALUES(1773136200000,'pit','unanswered','',5.091655108);
INSERT INTO "marks" VALUES(1773136200000,'pit','warming','',5.091655108);
INSERT INTO "marks" VALUES(1773136800000,'pit','acknowledged','',5.091655108);
INSERT INTO "marks" VALUES(1773136800000,'pit','belt','',3.758321775);
INSERT INTO "marks" VALUES(1773136800000,'pit','came-back','',5.091655108);
INSERT INTO "marks" VALUES(1773136800000,'pit','cooled','',5.091655108);
INSERT INTO "marks" VALUES(1773136800000,'pit','crusher','',3.758321775);
INSERT INTO "marks" VALUES(1773136800000,'pit','imported','',8.058863692);
INSERT INTO "marks" VALUES(1773136800000,'pit','linked','',3.545364373);
INSERT INTO "marks" VALUES(1773136800000,'pit','out-of-service','',5.091655108);
INSERT INTO "marks" VALUES(1773136800000,'pit','shelved','',5.091655108);
INSERT INTO "marks" VALUES(1773136800000,'pit','unanswered','',5.091655108);
INSERT INTO "marks" VALUES(1773136800000,'pit','warming','',5.091655108);
INSERT INTO "marks" VALUES(1773137400000,'pit','acknowledged','',5.091655108);
INSERT INTO "marks" VALUES(1773137400000,'pit','belt','',3.758321775);
INSERT INTO "marks" VALUES(1773137400000,'pit','came-back','',5.091655108);
INSERT INTO "marks" VALUES(1773137400000,'pit','cooled','',5.091655108);
INSERT INTO "marks" VALUES(1773137400000,'pit','crusher','',3.758321775);
INSERT INTO "marks" VALUES(1773137400000,'pit','imported','',8.058863692);
INSERT INTO "marks" VALUES(1773137400000,'pit','linked','',3.545364373);
INSERT INTO "marks" VALUES(1773137400000,'pit','out-of-service','',5.091655108);
INSERT INTO "marks" VALUES(1773137400000,'pit','shelved','',5.091655108);
INSERT INTO "marks" VALUES(1773137400000,'pit','unanswered','',5.091655108);
INSERT INTO "marks" VALUES(1773137400000,'pit','warming','',5.091655108);
INSERT INTO "marks" VALUES(1773138000000,'pit','acknowledged','',5.091655108);
INSERT INTO "marks" VALUES(1773138000000,'pit','belt','',3.758321775);
INSERT INTO "marks" VALUES(1773138000000,'pit','came-back','',5.091655108);
INSERT INTO "marks" VALUES(1773138000000,'pit','cooled','',5.091655108);
INSERT INTO "marks" VALUES(1773138000000,'pit','crusher','',3.758321775);
INSERT INTO "marks" VALUES(1773138000000,'pit','imported','',8.058863692);
INSERT INTO "marks" VALUES(1773138000000,'pit','linked','',3.545364373);
INSERT INTO "marks" VALUES(1773138000000,'pit','out-of-service','',5.091655108);
INSERT INTO "marks" VALUES(1773138000000,'pit','shelved','',5.091655108);
INSERT INTO "marks" VALUES(1773138000000,'pit','unanswered','',5.091655108);
INSERT INTO "marks" VALUES(1773138000000,'pit','warming','',5.091655108);
INSERT INTO "marks" VALUES(1773138600000,'pit','acknowledged','',5.091655108);
INSERT INTO "marks" VALUES(1773138600000,'pit','belt','',3.758321775);
INSERT INTO "marks" VALUES(1773138600000,'pit','came-back','',5.091655108);
INSERT INTO "marks" VALUES(1773138600000,'pit','cooled','',5.091655108);
INSERT INTO "marks" VALUES(1773138600000,'pit','crusher','',3.758321775);
INSERT INTO "marks" VALUES(1773138600000,'pit','imported','',8.058863692);
INSERT INTO "marks" VALUES(1773138600000,'pit','linked','',3.545364373);
INSERT INTO "marks" VALUES(1773138600000,'pit','out-of-service','',5.091655108);
INSERT INTO "marks" VALUES(1773138600000,'pit','shelved','',5.091655108);
INSERT INTO "marks" VALUES(1773138600000,'pit','unanswered','',5.091655108);
INSERT INTO "marks" VALUES(1773138600000,'pit','warming','',5.091655108);
INSERT INTO "marks" VALUES(1773139200000,'pit','acknowledged','',5.091655108);
INSERT INTO "marks" VALUES(1773139200000,'pit','belt','',3.758321775);
INSERT INTO "marks" VALUES(1773139200000,'pit','came-back','',5.091655108);
INSERT INTO "marks" VALUES(1773139200000,'pit','cooled','',5.091655108);
INSERT INTO "marks" VALUES(1773139200000,'pit','crusher','',3.758321775);
INSERT INTO "marks" VALUES(1773139200000,'pit','imported','',8.058863692);
INSERT INTO "marks" VALUES(1773139200000,'pit','linked','',3.545364373);
INSERT INTO "marks" VALUES(1773139200000,'pit','out-of-service','',5.091655108);
INSERT INTO "marks" VALUES(1773139200000,'pit','shelved','',5.091655108);
INSERT INTO "marks" VALUES(1773139200000,'pit','unanswered','',5.091655108);
INSERT INTO "marks" VALUES(1773139200000,'pit','warming','',5.091655108);
INSERT INTO "marks" VALUES(1773139800000,'pit','acknowledged','',5.091655108);
INSERT INTO "marks" VALUES(1773139800000,'pit','belt','',3.758321775);
INSERT INTO "marks" VALUES(1773139800000,'pit','came-back','',5.091655108);
INSERT INTO "marks" VALUES(1773139800000,'pit','cooled','',5.091655108);
INSERT INTO "marks" VALUES(1773139800000,'pit','crusher','',3.758321775);
INSERT INTO "marks" VALUES(1773139800000,'pit','imported','',8.058863692);
INSERT INTO "marks" VALUES(1773139800000,'pit','linked','',3.545364373);
INSERT INTO "marks" VALUES(1773139800000,'pit','out-of-service','',5.091655108);
INSERT INTO "marks" VALUES(1773139800000,'pit','shelved','',5.091655108);
INSERT INTO "marks" VALUES(1773139800000,'pit','unanswered','',5.091655108);
INSERT INTO "marks" VALUES(1773139800000,'pit','warming','',5.091655108);
INSERT INTO "marks" VALUES(1773140400000,'pit','acknowledged','',5.091655108);
INSERT INTO "marks" VALUES(1773140400000,'pit','acknowledged','temp',105.0);
INSERT INTO "marks" VALUES(1773140400000,'pit','belt','',3.758321775);
INSERT INTO "marks" VALUES(1773140400000,'pit','came-back','',5.091655108);
INSERT INTO "marks" VALUES(1773140400000,'pit','came-back','temp',105.0);
INSERT INTO "marks" VALUES(1773140400000,'pit','cooled','',5.091655108);
INSERT INTO "marks" VALUES(1773140400000,'pit','cooled','temp',105.0);
INSERT INTO "marks" VALUES(1773140400000,'pit','crusher','',3.758321775);
INSERT INTO "marks" VALUES(1773140400000,'pit','imported','',8.058863692);
INSERT INTO "marks" VALUES(1773140400000,'pit','linked','',3.545364373);
INSERT INTO "marks" VALUES(1773140400000,'pit','linked','temp',105.0);
INSERT INTO "marks" VALUES(1773140400000,'pit','out-of-service','',5.091655108);
INSERT INTO "marks" VALUES(1773140400000,'pit','out-of-service','temp',105.0);
INSERT INTO "marks" VALUES(1773140400000,'pit','shelved','',5.091655108);
INSERT INTO "marks" VALUES(1773140400000,'pit','shelved','temp',105.0);
INSERT INTO "marks" VALUES(1773140400000,'pit','unanswered','',5.091655108);
INSERT INTO "marks" VALUES(1773140400000,'pit','warming','',5.091655108);
INSERT INTO "marks" VALUES(1773141000000,'pit','acknowledged','',5.091655108);
INSERT INTO "marks" VALUES(1773141000000,'pit','belt','',3.758321775);
INSERT INTO "marks" VALUES(1773141000000,'pit','came-back','',5.091655108);
INSERT INTO "marks" VALUES(1773141000000,'pit','cooled','',5.091655108);
INSERT INTO "marks" VALUES(1773141000000,'pit','crusher','',3.758321775);
INSERT INTO "marks" VALUES(1773141000000,'pit','imported','',8.058863692);
INSERT INTO "marks" VALUES(1773141000000,'pit','linked','',7.5);
INSERT INTO "marks" VALUES(1773141000000,'pit','out-of-service','',5.091655108);
INSERT INTO "marks" VALUES(1773141000000,'pit','shelved','',5.091655108);
INSERT INTO "marks" VALUES(1773141000000,'pit','unanswered','',5.091655108);
INSERT INTO "marks" VALUES(1773141000000,'pit','warming','',5.091655108);
INSERT INTO "marks" VALUES(1773141600000,'pit','acknowledged','',5.091655108);
INSERT INTO "marks" VALUES(1773141600000,'pit','belt','',3.758321775);
INSERT INTO "marks" VALUES(1773141600000,'pit','came-back','',5.091655108);
INSERT INTO "marks" VALUES(1773141600000,'pit','cooled','',5.091655108);
INSERT INTO "marks" VALUES(1773141600000,'pit','crusher','',3.758321775);
INSERT INTO "marks" VALUES(1773141600000,'pit','imported','',8.058863692);
INSERT INTO "marks" VALUES(1773141600000,'pit','linked','',7.5);
INSERT INTO "marks" VALUES(1773141600000,'pit','out-of-service','',5.091655108);
INSERT INTO "marks" VALUES(1773141600000,'pit','shelved','',5.091655108);
INSERT INTO "marks" VALUES(1773141600000,'pit','unanswered','',5.091655108);
INSERT INTO "marks" VALUES(1773141600000,'pit','warming','',5.091655108);
INSERT INTO "marks" VALUES(1773142200000,'pit','acknowledged','',5.091655108);
INSERT INTO "marks" VALUES(1773142200000,'pit','belt','',3.758321775);
INSERT INTO "marks" VALUES(1773142200000,'pit','came-back','',5.091655108);
INSERT INTO "marks" VALUES(1773142200000,'pit','came-back','temp',105.0);
INSERT INTO "marks" VALUES(1773142200000,'pit','cooled','',5.091655108);
INSERT INTO "marks" VALUES(1773142200000,'pit','crusher','',3.758321775);
INSERT INTO "marks" VALUES(1773142200000,'pit','imported','',8.058863692);
INSERT INTO "marks" VALUES(1773142200000,'pit','linked','',7.5);
INSERT INTO "marks" VALUES(1773142200000,'pit','out-of-service','',5.091655108);
INSERT INTO "marks" VALUES(1773142200000,'pit','shelved','',5.091655108);
INSERT INTO "marks" VALUES(1773142200000,'pit','unanswered','',5.091655108);
INSERT INTO "marks" VALUES(1773142200000,'pit','warming','',5.091655108);
INSERT INTO "marks" VALUES(1773142800000,'pit','acknowledged','',5.091655108);
INSERT INTO "marks" VALUES(1773142800000,'pit','belt','',3.758321775);
INSERT INTO "marks" VALUES(1773142800000,'pit','came-back','',5.091655108);
INSERT INTO "marks" VALUES(1773142800000,'pit','cooled','',5.091655108);
INSERT INTO "marks" VALUES(1773142800000,'pit','crusher','',3.758321775);
INSERT INTO "marks" VALUES(1773142800000,'pit','imported','',8.058863692);
INSERT INTO "marks" VALUES(1773142800000,'pit','linked','',7.5);
INSERT INTO "marks" VALUES(1773142800000,'pit','out-of-service','',5.091655108);
INSERT INTO "marks" VALUES(1773142800000,'pit','shelved','',5.091655108);
INSERT INTO "marks" VALUES(1773142800000,'pit','unanswered','',5.091655108);
INSERT INTO "marks" VALUES(1773142800000,'pit','warming','',5.091655108);
INSERT INTO "marks" VALUES(1773142920000,'pit','unanswered','temp',105.0);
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
INSERT INTO "revisions" VALUES(1,8,1772409600000,'import','',NULL);
CREATE TABLE site_files (site TEXT PRIMARY KEY, toml TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "site_files" VALUES('pit','name = "pit"

[notify.contacts]
desk = { webhook = "env:DESK" }
boss = { webhook = "env:BOSS", level = 1 }

[alerts]
risk_rising.enabled = false
repeat_failure.enabled = false
failure_chance.enabled = false

[types.pump]
signals.temp = { unit = "°C", warning_above = 80, danger_above = 100 }

[machines]
unanswered = { type = "pump", simulated = true }
acknowledged = { type = "pump", simulated = true }
shelved = { type = "pump", simulated = true }
out-of-service = { type = "pump", simulated = true }
cooled = { type = "pump", simulated = true }
came-back = { type = "pump", simulated = true }
warming = { type = "pump", simulated = true }
imported = { simulated = true }
belt = { modes."belt/tear".detection = "E", simulated = true }
crusher = { modes."motor/burnt".detection = "E", simulated = true }

[machines.linked]
simulated = true
modes.bearing = { occurrence = "E", severity = "D", detection = "D" }
signals.temp = { unit = "°C", warning_above = 80, danger_above = 100, modes = ["bearing"] }

[lines.crushing]
machines = ["belt", "crusher"]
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
INSERT INTO "spans" VALUES(1,1,8,1772409600000,1772485200000,0,'down','m','',1);
INSERT INTO "spans" VALUES(2,1,8,1772496000000,1772571600000,0,'down','m','',1);
INSERT INTO "spans" VALUES(3,1,8,1772582400000,1772658000000,0,'down','m','',1);
INSERT INTO "spans" VALUES(4,1,8,1772668800000,1772744400000,0,'down','m','',1);
INSERT INTO "spans" VALUES(5,1,8,1772755200000,1772830800000,0,'down','m','',1);
INSERT INTO "spans" VALUES(6,1,8,1772841600000,1772917200000,0,'down','m','',1);
INSERT INTO "spans" VALUES(7,1,8,1772928000000,1773003600000,0,'down','m','',1);
INSERT INTO "spans" VALUES(8,1,8,1773014400000,1773090000000,0,'down','m','',1);
INSERT INTO "spans" VALUES(9,1,8,1772409600000,1773090000000,3,'operating','','',1);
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
INSERT INTO "streams" VALUES(4,4,'',0);
INSERT INTO "streams" VALUES(5,5,'',0);
INSERT INTO "streams" VALUES(6,6,'',0);
INSERT INTO "streams" VALUES(7,7,'',0);
INSERT INTO "streams" VALUES(8,8,'',0);
INSERT INTO "streams" VALUES(9,9,'',0);
INSERT INTO "streams" VALUES(10,10,'',0);
INSERT INTO "streams" VALUES(11,11,'',0);
INSERT INTO "streams" VALUES(12,2,'temp',0);
INSERT INTO "streams" VALUES(13,3,'temp',0);
INSERT INTO "streams" VALUES(14,4,'temp',0);
INSERT INTO "streams" VALUES(15,5,'temp',0);
INSERT INTO "streams" VALUES(16,6,'temp',0);
INSERT INTO "streams" VALUES(17,11,'temp',0);
INSERT INTO "streams" VALUES(18,1,'temp',0);
INSERT INTO "streams" VALUES(19,7,'temp',0);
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
INSERT INTO "sqlite_sequence" VALUES('events',24);
INSERT INTO "sqlite_sequence" VALUES('edits',1);
INSERT INTO "sqlite_sequence" VALUES('spans',9);
INSERT INTO "sqlite_sequence" VALUES('revisions',1);
INSERT INTO "sqlite_sequence" VALUES('grades',0);
INSERT INTO "sqlite_sequence" VALUES('alert_steps',40);
INSERT INTO "sqlite_sequence" VALUES('notifications',18);
COMMIT;
