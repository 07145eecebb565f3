"""From the labels in a log to the states of its machines."""
