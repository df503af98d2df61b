"""Evaluates the workers' leaves in batches."""
