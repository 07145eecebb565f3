"""Figures over a range of time, for people to read."""
