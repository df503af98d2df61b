"""Measures the strength of a run's nets."""
