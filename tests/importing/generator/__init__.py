"""One known history, written as many mines would export it, and the answers that its author would give."""
