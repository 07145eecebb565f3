-- Messages on their way to contacts. Each has a row for every address, until that address is done with it.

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
CREATE INDEX notifications_by_alert ON notifications (alert);

-- Alerts whose latest news nobody has received yet. That news has the ids from `first_id` on.
CREATE TABLE unheard_news (
    alert INTEGER PRIMARY KEY REFERENCES alerts,
    first_id INTEGER NOT NULL,
    may_get_through INTEGER NOT NULL DEFAULT 0  -- whether it was lost by a fault that may pass
);

-- Messages that were refused or given up, for as long as they are shown as a fault.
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
