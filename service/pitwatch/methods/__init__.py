"""Pitwatch's mathematics, as pure functions: one method to a module. See docs/library.md."""
