PRAGMA journal_mode = wal;
PRAGMA application_id = 0;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE eras (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    boot TEXT NOT NULL,
    offset_ms INTEGER NOT NULL,
    settled INTEGER NOT NULL
);
INSERT INTO "eras" VALUES(1,'first',1772409600000,1);
INSERT INTO "eras" VALUES(2,'second',0,0);
CREATE TABLE events (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    json TEXT NOT NULL,
    worth INTEGER NOT NULL,
    era INTEGER,
    uptime_ms INTEGER
);
INSERT INTO "events" VALUES(1,'{"id":"a","machine":"EX-01","time":"2026-03-02T01:00:00+00:00","type":"state","state":"down"}',2,NULL,NULL);
INSERT INTO "events" VALUES(2,'{"id":"b","type":"reading","machine":"EX-01","signal":"temp","value":71.5}',0,1,7200000);
INSERT INTO "events" VALUES(3,'{"id":"c","type":"reading","machine":"EX-01","signal":"temp","value":71.5}',0,2,5000);
CREATE TABLE facts (key TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "facts" VALUES('dropped','{"readings": 4}');
INSERT INTO "facts" VALUES('owner','["pit", "gw"]');
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('events',3);
INSERT INTO "sqlite_sequence" VALUES('eras',2);
COMMIT;
