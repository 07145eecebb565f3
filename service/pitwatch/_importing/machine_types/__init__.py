"""Taking each machine's type from a column."""
