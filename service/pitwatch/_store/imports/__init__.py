"""Imports in the journal: which rows each one has, what it replaced, and the time that it covers."""
