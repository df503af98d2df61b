"""What a run stores: its identity, its games, and its first net."""
