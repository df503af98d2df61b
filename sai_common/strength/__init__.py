"""Matches, Elo and panels."""
