"""Chooses where finished games branch."""
