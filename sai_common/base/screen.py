"""How long work speaks to its user, whatever shows the words."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol


class Screen(Protocol):
    """The command line's `terminal` module is one."""

    def note(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...

    def progress(self, description: str, total: int) -> AbstractContextManager[Callable[..., None]]:
        """Gives a function to call after each unit of work."""
