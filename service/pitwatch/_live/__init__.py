"""The running service's present: the fleet in memory, its alerts, and the thread that moves them."""
