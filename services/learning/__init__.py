"""Training on stored runs and on records, with no self-play and no Redis."""
