"""What each kind of sheet means: from a table's rows to the inputs of a method."""
