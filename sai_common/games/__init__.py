"""A job and a played game, as they are sent and stored."""
