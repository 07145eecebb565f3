"""`pitwatch import`: a mine's own logs, work orders and FMEA sheets, into the journal."""
