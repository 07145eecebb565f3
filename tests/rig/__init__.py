"""What the tests stand on: real servers, a clock that they move, and short ways to write events."""
