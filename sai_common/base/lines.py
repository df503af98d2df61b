"""Reading lines ahead in a thread, so that a search can see that one has arrived."""

import os
import queue
import sys
import threading
from typing import BinaryIO


def standard_input() -> BinaryIO:
    """Not `sys.stdin`: Python cannot shut down while a thread is reading that."""
    return os.fdopen(sys.stdin.fileno(), "rb", closefd=False)


class LineReader:
    """A line above `most_bytes` is cut to one byte more. The end of the input is an empty line."""

    def __init__(self, source: BinaryIO, most_bytes: int, most_lines: int) -> None:
        self._lines: queue.Queue[bytes] = queue.Queue(most_lines)
        self._arrived = threading.Event()
        threading.Thread(target=self._read_ahead, args=(source, most_bytes), daemon=True).start()

    def _read_ahead(self, source: BinaryIO, most_bytes: int) -> None:
        while True:
            rest = line = source.readline(most_bytes + 1)
            while rest and not rest.endswith(b"\n"):
                rest = source.readline(most_bytes)
            self._lines.put(line)
            self._arrived.set()
            if not line:
                return

    def has_line(self, wait_s: float = 0.0) -> bool:
        self._arrived.clear()
        return not self._lines.empty() or (wait_s > 0 and self._arrived.wait(wait_s) and self.has_line())

    def read(self) -> bytes:
        return self._lines.get()
