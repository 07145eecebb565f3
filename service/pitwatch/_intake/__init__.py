"""From a message's bytes to the journal or the quarantine."""
