"""Contests between engines, and their referee."""
