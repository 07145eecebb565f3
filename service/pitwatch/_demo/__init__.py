"""`pitwatch demo`: a real crusher's records and a simulated line, through the real path."""
