"""What each column of a log holds, and which of them name the machine and the signals."""
