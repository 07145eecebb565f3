PRAGMA journal_mode = wal;
PRAGMA application_id = 1346982999;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE alert_delays (site TEXT, machine TEXT, rule TEXT, signal TEXT, since_ms INTEGER, priority INTEGER);
INSERT INTO "alert_delays" VALUES('pit','told','risk_rising','',1772413272000,1);
CREATE TABLE alert_steps (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    alert INTEGER NOT NULL REFERENCES alerts,
    time_ms INTEGER NOT NULL,
    event TEXT NOT NULL,
    author TEXT,
    text TEXT NOT NULL
);
INSERT INTO "alert_steps" VALUES(1,1,1772413200000,'raised',NULL,'told bearing is at 105 °C, above its danger limit of 100.');
INSERT INTO "alert_steps" VALUES(2,2,1772413272000,'raised',NULL,'refused bearing is at 90 °C, above its warning limit of 80.');
INSERT INTO "alert_steps" VALUES(3,3,1772413272000,'raised',NULL,'serviced bearing is at 90 °C, above its warning limit of 80.');
INSERT INTO "alert_steps" VALUES(4,4,1772413272000,'raised',NULL,'told bearing is at 105 °C, above its danger limit of 100.');
INSERT INTO "alert_steps" VALUES(5,4,1772413272000,'held',NULL,'people were told of alert 1, which has the same cause');
INSERT INTO "alert_steps" VALUES(6,3,1772413272000,'held',NULL,'serviced is in planned maintenance');
INSERT INTO "alert_steps" VALUES(7,1,1772413272000,'notified',NULL,'desk’s webhook');
INSERT INTO "alert_steps" VALUES(8,2,1772413272000,'could not notify',NULL,'desk’s webhook: it answered 422. It is set aside');
INSERT INTO "alert_steps" VALUES(9,2,1772413380000,'held',NULL,'its message could not be delivered to any address');
INSERT INTO "alert_steps" VALUES(10,5,1772413452000,'raised',NULL,'waiting bearing is at 90 °C, above its warning limit of 80.');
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
INSERT INTO "alerts" VALUES(1,'pit','told','risk_level','',1772413200000,7.5,3,'told bearing is at 105 °C, above its danger limit of 100.',NULL,NULL,NULL,NULL,0,0,'{"value":7.5,"priority":3,"what":"bearing is at 105 °C, above its danger limit of 100","why":"","cause":{"name":"told signal temp","began_ms":null,"explains":["told sign of bearing"],"explained_by":["told sign of bearing"],"together_ms":900000,"is_from_format_1":false},"action":null,"explanation":"bearing scores 7.5: occurrence 9.5 (bearing is 105 °C, past its danger limit of 100); severity 3.5 (experts’ grade); detection 3.5 (experts’ grade); lifted to 7.5 by a danger limit","side":"above","is_all_clear":true,"evidence_ms":1772413200000,"least_delay_s":0.0}',1772413200000,'{"priority":3,"of_present_cause":true,"ever":true,"news_ms":1772413200000,"unanswered_ms":1772413200000,"escalations":0,"audience":["desk"],"awaits_ending":true,"has_returned":false,"reached_nobody":false,"retry_ms":null}','[]',NULL,1,0);
INSERT INTO "alerts" VALUES(2,'pit','refused','signal_limit','temp',1772413272000,90.0,2,'refused bearing is at 90 °C, above its warning limit of 80.',NULL,NULL,NULL,NULL,0,0,'{"value":90.0,"priority":2,"what":"bearing is at 90 °C, above its warning limit of 80","why":"","cause":{"name":"refused signal temp","began_ms":null,"explains":["refused sign of bearing"],"explained_by":["refused sign of bearing","refused very high risk from signal temp"],"together_ms":900000,"is_from_format_1":false},"action":null,"explanation":null,"side":"above","is_all_clear":true,"evidence_ms":1772413200000,"least_delay_s":0.0}',1772413272000,'{"priority":2,"of_present_cause":true,"ever":true,"news_ms":1772413272000,"unanswered_ms":1772413272000,"escalations":0,"audience":["desk"],"awaits_ending":true,"has_returned":false,"reached_nobody":true,"retry_ms":null}','[{"kind":"undelivered","reason":"its message could not be delivered to any address","ends":"the contacts change or the service restarts","until_ms":null,"speaker":null}]',NULL,1,0);
INSERT INTO "alerts" VALUES(3,'pit','serviced','signal_limit','temp',1772413272000,90.0,2,'serviced bearing is at 90 °C, above its warning limit of 80.',NULL,NULL,NULL,NULL,0,0,'{"value":90.0,"priority":2,"what":"bearing is at 90 °C, above its warning limit of 80","why":"","cause":{"name":"serviced signal temp","began_ms":null,"explains":["serviced sign of bearing"],"explained_by":["serviced sign of bearing","serviced very high risk from signal temp"],"together_ms":900000,"is_from_format_1":false},"action":null,"explanation":null,"side":"above","is_all_clear":true,"evidence_ms":1772413200000,"least_delay_s":0.0}',1772413272000,'{"priority":0,"of_present_cause":false,"ever":false,"news_ms":null,"unanswered_ms":null,"escalations":0,"audience":[],"awaits_ending":false,"has_returned":false,"reached_nobody":false,"retry_ms":null}','[{"kind":"planned_work","reason":"serviced is in planned maintenance","ends":"the work ends","until_ms":1772496000000,"speaker":null}]',NULL,0,0);
INSERT INTO "alerts" VALUES(4,'pit','told','signal_limit','temp',1772413272000,105.0,3,'told bearing is at 105 °C, above its danger limit of 100.',NULL,NULL,NULL,NULL,0,0,'{"value":105.0,"priority":3,"what":"bearing is at 105 °C, above its danger limit of 100","why":"","cause":{"name":"told signal temp","began_ms":null,"explains":["told sign of bearing"],"explained_by":["told sign of bearing"],"together_ms":900000,"is_from_format_1":false},"action":null,"explanation":null,"side":"above","is_all_clear":true,"evidence_ms":1772413200000,"least_delay_s":0.0}',1772413272000,'{"priority":0,"of_present_cause":false,"ever":false,"news_ms":null,"unanswered_ms":null,"escalations":0,"audience":[],"awaits_ending":false,"has_returned":false,"reached_nobody":false,"retry_ms":null}','[{"kind":"spoken_for","reason":"people were told of alert 1, which has the same cause","ends":"alert 1 ends","until_ms":null,"speaker":1}]',NULL,0,0);
INSERT INTO "alerts" VALUES(5,'pit','waiting','signal_limit','temp',1772413452000,90.0,2,'waiting bearing is at 90 °C, above its warning limit of 80.',NULL,NULL,NULL,NULL,0,0,'{"value":90.0,"priority":2,"what":"bearing is at 90 °C, above its warning limit of 80","why":"","cause":{"name":"waiting signal temp","began_ms":null,"explains":["waiting sign of bearing"],"explained_by":["waiting sign of bearing","waiting very high risk from signal temp"],"together_ms":900000,"is_from_format_1":false},"action":null,"explanation":null,"side":"above","is_all_clear":true,"evidence_ms":1772413380000,"least_delay_s":0.0}',1772413452000,'{"priority":2,"of_present_cause":true,"ever":true,"news_ms":1772413452000,"unanswered_ms":1772413452000,"escalations":0,"audience":["desk"],"awaits_ending":true,"has_returned":false,"reached_nobody":false,"retry_ms":null}','[]',NULL,1,0);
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
INSERT INTO "events" VALUES(1,1,'#2d03dcc082d7f95adacefdcd',1772409600000,1,1772409600000,NULL,'operating',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(2,1,'#8a77d4564167653619157478',1772409600000,2,1772409600000,NULL,'operating',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(3,1,'#0dac0b55fd3fe49044cad781',1772409600000,3,1772409600000,NULL,'preventive',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(4,1,'#370f39e0f0ee7eafab3416cc',1772409600000,4,1772409600000,NULL,'operating',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(5,1,'#ea749d7ba5d2e2660122366a',1772413200000,5,1772413200000,105.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(6,1,'#9fb0a2d4b3c396c91c3fd3d7',1772413200000,6,1772413200000,90.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(7,1,'#f4db4dbbc60163dda43bddbd',1772413200000,7,1772413200000,90.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(8,1,'#47ad6a48421f8b01b3ea2478',1772413380000,8,1772413380000,90.0,NULL,NULL,NULL,NULL,NULL);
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
INSERT INTO "facts" VALUES('alerted_revision',0);
INSERT INTO "facts" VALUES('instance','acf553ba9646');
CREATE TABLE failure_modes (
    machine INTEGER NOT NULL REFERENCES machines,
    name TEXT NOT NULL,
    PRIMARY KEY (machine, name)
) WITHOUT ROWID;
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
INSERT INTO "gateways" VALUES(1,'pit','gw',1772413380000,NULL,'{"online":null,"version":null,"clock_ms":null,"asked":null,"backlog":null,"dropped":{},"problems":[]}','{"minutes_heard":2,"gaps":[{"day":20514,"length_ms":3600000}]}','null');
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
INSERT INTO "machines" VALUES(1,'pit','told',-1);
INSERT INTO "machines" VALUES(2,'pit','refused',-1);
INSERT INTO "machines" VALUES(3,'pit','serviced',-1);
INSERT INTO "machines" VALUES(4,'pit','waiting',-1);
CREATE TABLE marks (
    time_ms INTEGER, site TEXT, machine TEXT, name TEXT, value REAL, PRIMARY KEY (time_ms, site, machine, name)
) WITHOUT ROWID;
INSERT INTO "marks" VALUES(1772413200000,'pit','refused','',3.381365636);
INSERT INTO "marks" VALUES(1772413200000,'pit','refused','temp',90.0);
INSERT INTO "marks" VALUES(1772413200000,'pit','serviced','',3.545364373);
INSERT INTO "marks" VALUES(1772413200000,'pit','serviced','temp',90.0);
INSERT INTO "marks" VALUES(1772413200000,'pit','told','',3.381365636);
INSERT INTO "marks" VALUES(1772413200000,'pit','told','temp',105.0);
INSERT INTO "marks" VALUES(1772413200000,'pit','waiting','',3.381365636);
INSERT INTO "marks" VALUES(1772413380000,'pit','waiting','temp',90.0);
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
INSERT INTO "notifications" VALUES(3,5,'pit','desk',-1,'{"event": "raised", "time": "2026-03-02T01:04:12Z", "title": "Warning at pit: waiting (simulated) bearing is at 90 \u00b0C, above its warning limit of 80", "text": "waiting (simulated) bearing is at 90 \u00b0C, above its warning limit of 80.\nRaised at 01:04 UTC on Mon 02 Mar.\n/alerts/5", "link": "/alerts/5", "alert": {"id": 5, "site": "pit", "machine": "waiting", "rule": "signal_limit", "state": "unacknowledged", "value": 90.0, "message": "waiting bearing is at 90 \u00b0C, above its warning limit of 80.", "latest": null, "action": null, "explanation": null, "acknowledged_by": null, "signal": "temp", "priority": "warning", "simulated": true, "quiet": false, "holds": [], "raised": "2026-03-02T01:04:12Z", "raised_value": 90.0, "raised_message": "waiting bearing is at 90 \u00b0C, above its warning limit of 80.", "cleared": null, "acknowledged": null, "shelved_until": null}}',1772413452000,NULL,2,'[]');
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
    cause TEXT NOT NULL,  -- replay, correction, import, withdrawal of an import, or set aside
    signal TEXT NOT NULL,  -- whose readings were withdrawn, up to until_ms
    until_ms INTEGER
);
CREATE TABLE site_files (site TEXT PRIMARY KEY, toml TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "site_files" VALUES('pit','name = "pit"

[notify.contacts]
desk = { webhook = "env:DESK" }

[types.pump]
modes.bearing = { occurrence = "E", severity = "D", detection = "D" }
signals.temp = { label = "bearing", unit = "°C", warning_above = 80, danger_above = 100, modes = ["bearing"] }

[machines]
told = { type = "pump", simulated = true }
refused = { type = "pump", simulated = true }
serviced = { type = "pump", simulated = true }
waiting = { type = "pump", simulated = true }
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
INSERT INTO "streams" VALUES(5,1,'temp',0);
INSERT INTO "streams" VALUES(6,2,'temp',0);
INSERT INTO "streams" VALUES(7,3,'temp',0);
INSERT INTO "streams" VALUES(8,4,'temp',0);
CREATE TABLE tellings (
    site TEXT, machine TEXT, rule TEXT, signal TEXT, side TEXT, round INTEGER,
    time_ms INTEGER, priority INTEGER,
    PRIMARY KEY (site, machine, rule, signal, side, round)
) WITHOUT ROWID;
INSERT INTO "tellings" VALUES('pit','told','risk_level','','above',0,1772413200000,3);
INSERT INTO "tellings" VALUES('pit','waiting','signal_limit','temp','above',0,1772413452000,2);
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
INSERT INTO "undelivered" VALUES(1,2,'pit','desk',-1,'',49878050,1772413272000,'it answered 422. It is set aside',0,0);
CREATE TABLE unheard_news (
    alert INTEGER PRIMARY KEY REFERENCES alerts,
    first_id INTEGER NOT NULL,
    may_get_through INTEGER NOT NULL DEFAULT 0  -- whether it was lost by a fault that may pass
);
INSERT INTO "unheard_news" VALUES(2,2,0);
INSERT INTO "unheard_news" VALUES(5,3,0);
CREATE TABLE users (name TEXT PRIMARY KEY, role INTEGER NOT NULL, password BLOB NOT NULL) WITHOUT ROWID;
CREATE INDEX events_by_time ON events (stream, time_ms);
CREATE INDEX spans_by_start ON spans (machine, start_ms);
CREATE INDEX spans_by_end ON spans (machine, end_ms, start_ms);
CREATE INDEX grades_by_mode ON grades (site, machine, failure_mode);
CREATE INDEX steps_by_alert ON alert_steps (alert);
CREATE INDEX notifications_by_alert ON notifications (alert);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('events',8);
INSERT INTO "sqlite_sequence" VALUES('alert_steps',10);
INSERT INTO "sqlite_sequence" VALUES('notifications',3);
COMMIT;
