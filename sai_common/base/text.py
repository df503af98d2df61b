"""Text files as people's programs save them."""

import contextlib
import re
from pathlib import Path

from sai_common.base.errors import SaiError
from sai_common.base.files import read_limited

MAX_FILE_BYTES = 2**20
# Unicode, and the code pages of the countries where Go is played most. Among all, a short name is misread.
_UNICODE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
CODE_PAGES = ["cp1252", "gb18030", "cp932", "cp949", "cp950", "cp1251", "euc_jp"]


def likely_encodings(data: bytes) -> list[str]:
    """The likeliest first. Other encodings almost never pass for UTF-8, but for UTF-16 with its zeros."""
    with contextlib.suppress(UnicodeDecodeError):
        if 0 not in data[:2]:
            data.decode()
            return ["utf_8_sig"]
    from charset_normalizer import from_bytes

    matches = from_bytes(data, cp_isolation=_UNICODE + CODE_PAGES, preemptive_behaviour=False)
    return [match.encoding for match in matches]


def printable(text: str) -> str:
    """A control character becomes a space, and a byte of a file's name that is no Unicode its code."""
    escaped = text.encode(errors="backslashreplace").decode()
    return "".join(letter if letter.isprintable() else " " for letter in escaped)


def with_plain_line_ends(text: str) -> str:
    return re.sub(r"\r+\n?", "\n", text)


def decoded(data: bytes) -> str:
    if not (encodings := likely_encodings(data)):
        raise SaiError("it is not text in any usual encoding; save it as UTF-8")
    return with_plain_line_ends(data.decode(encodings[0]))


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    data = read_limited(path, max_bytes)
    try:
        return decoded(data)
    except SaiError as error:
        raise SaiError(f"{path}: {error}") from error
