-- Messages on their way to contacts.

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
