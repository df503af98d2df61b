"""Telling the SGF files that a command wrote from people's own, so that it may write them again.

A file's last node has a private property, with a checksum of the file and of the command's purpose. A record
that was edited or added to since is the user's, and so is one that SAI wrote for another purpose.
"""

import hashlib
import re
from pathlib import Path

from sai_common.base.writable import Kind, unpacked

_SEAL = re.compile(rb"SAI\[[0-9a-f]{16}\]")


def sealed(data: bytes, kind: Kind) -> bytes:
    data = _SEAL.sub(b"", data)
    end, checksum = len(data.rstrip(b")\n")), hashlib.sha256(kind.name.encode() + data).hexdigest()[:16]
    return data[:end] + f"SAI[{checksum}]".encode() + data[end:]


def record_kind(name: str) -> Kind:
    def is_own(path: Path) -> bool:
        return (data := unpacked(path)) == sealed(data, Kind(name))

    return Kind(name, (".sgf", ".sgfs"), is_own)
