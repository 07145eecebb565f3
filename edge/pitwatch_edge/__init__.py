"""The Pitwatch gateway agent. `pitwatch_edge.events` is its public module; the rest is private."""

__version__ = "0.1.0"
