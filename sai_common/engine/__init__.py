"""A net and its search in one process: analysis and the choice of a move."""
