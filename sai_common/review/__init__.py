"""A review of a game, its formats and its page."""
