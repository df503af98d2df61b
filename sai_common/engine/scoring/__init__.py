"""The end of a game: dead stones, the result, and when to pass."""
