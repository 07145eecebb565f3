"""Telling people: what a message says, who is on duty, and a queue that outlasts outages."""
