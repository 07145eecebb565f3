"""The SQLite store. The journal is the record; checkpoints and export cursors can be rebuilt from it."""
