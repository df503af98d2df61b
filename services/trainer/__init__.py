"""Stores games and trains nets on them."""
