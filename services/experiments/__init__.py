"""Experiments: every arm and seed of one file, run and scored alike."""
