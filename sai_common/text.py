"""Text files as people's editors save them."""

import codecs
import re
from pathlib import Path

from sai_common.errors import SaiError
from sai_common.files import read_limited

MAX_FILE_BYTES = 2**20
_UNICODE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zero bytes of UTF-16 give away."""
    for mark, encoding in _UNICODE_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    """A text file as editors save it: UTF-8 or UTF-16, with any line ends."""
    data = read_limited(path, max_bytes)
    try:
        return re.sub(r"\r+\n?", "\n", data.decode(marked_encoding(data) or "utf-8"))
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise SaiError(f"{path}, line {line}: not UTF-8; save the file as UTF-8") from error
