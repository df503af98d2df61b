"""Rules, scoring, symmetries, input planes and SGF."""
