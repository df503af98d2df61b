"""GTP and game review in one process, without Redis."""
