"""Messages, their delivery over Redis streams, and the base of every service."""
