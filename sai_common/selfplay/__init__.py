"""Many games played in step, so that their leaves reach the net together."""
