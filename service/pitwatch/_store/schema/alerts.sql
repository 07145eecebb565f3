-- Alerts, and what their rules must remember through a restart. `finding`, `told` and `holds` are JSON.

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

CREATE TABLE alert_steps (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    alert INTEGER NOT NULL REFERENCES alerts,
    time_ms INTEGER NOT NULL,
    event TEXT NOT NULL,
    author TEXT,
    text TEXT NOT NULL
);
CREATE INDEX steps_by_alert ON alert_steps (alert);

-- On and off delays that are running.
CREATE TABLE alert_delays (site TEXT, machine TEXT, rule TEXT, signal TEXT, since_ms INTEGER, priority INTEGER);

-- When people were last told of each condition. Round 0 is the news, and the others are escalations.
CREATE TABLE tellings (
    site TEXT, machine TEXT, rule TEXT, signal TEXT, side TEXT, round INTEGER,
    time_ms INTEGER, priority INTEGER,
    PRIMARY KEY (site, machine, rule, signal, side, round)
) WITHOUT ROWID;

-- A day of each machine's score (name '') and limited signals, for the rules on trends.
CREATE TABLE marks (
    time_ms INTEGER, site TEXT, machine TEXT, name TEXT, value REAL, PRIMARY KEY (time_ms, site, machine, name)
) WITHOUT ROWID;
