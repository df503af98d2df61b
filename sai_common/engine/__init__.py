"""A net and its search in one process: analysis, choice of move, dead stones, review."""
