"""`pitwatch-edge run`: sources → signals → state rules → outbox → uplink."""
