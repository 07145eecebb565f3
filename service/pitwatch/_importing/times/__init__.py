"""When the rows of a log start and end."""
