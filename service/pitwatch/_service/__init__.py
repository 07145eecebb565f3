"""`pitwatch serve`: the parts, wired together, started and stopped."""
