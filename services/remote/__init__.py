"""Reaching a run elsewhere: reading its status, copying it, and lending it this machine."""
