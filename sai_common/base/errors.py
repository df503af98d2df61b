"""The one error that users see."""


class SaiError(Exception):
    """A problem that the user can mend. The command line prints its message as one line."""
