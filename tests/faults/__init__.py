"""The fault campaign: real processes, seeded faults, and a fault-free run to compare with."""
