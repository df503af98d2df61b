"""Files that are never seen half written, and JSON documents that carry a format version."""

import contextlib
import json
import os
import stat
import sys
import uuid
from pathlib import Path
from typing import Any

from sai_common.base.errors import SaiError

DOCUMENT_FORMAT = 1
PARTIAL_SUFFIX = ".partial"


def write_atomically(path: Path, data: bytes, new_mode: int = 0o666) -> None:
    """Replace the file whole or not at all, even if the disk fills or the power fails.

    A link is followed, and a file that was there hands on its permissions.
    """
    if path.exists() and not path.is_file():  # a device or a pipe, such as /dev/stdout, must not be replaced
        path.write_bytes(data)
        return
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{uuid.uuid4().hex[:12]}{PARTIAL_SUFFIX}")
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, new_mode)) as file:
            with contextlib.suppress(FileNotFoundError):
                _hand_on_access(target.stat(), partial)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
    sync_folder(target.parent)


def _hand_on_access(former: os.stat_result, path: Path) -> None:
    with contextlib.suppress(PermissionError):  # only root may give a file away
        if sys.platform != "win32":
            os.chown(path, former.st_uid, former.st_gid)
    with contextlib.suppress(PermissionError):  # some disks know no permissions
        path.chmod(stat.S_IMODE(former.st_mode))


def read_limited(path: Path, max_bytes: int, advice: str = "") -> bytes:
    """Reads no further than the limit, so a huge file or an endless device is refused at once."""
    with path.open("rb") as file:
        is_too_large = os.fstat(file.fileno()).st_size > max_bytes
        data = b"" if is_too_large else file.read(max_bytes + 1)
    if is_too_large or len(data) > max_bytes:
        raise SaiError(f"{path} is larger than the limit of {max_bytes // 2**20} MB{advice}")
    return data


def sync_folder(folder: Path) -> None:
    if sys.platform == "win32":  # it cannot open a folder
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def check_format(found: object, supported: int, source: object) -> None:
    if found != supported:
        raise SaiError(f"{source} has format {found}, but this version of sai reads format {supported}")


def encode_document(document: dict[str, Any]) -> bytes:
    return json.dumps({"format": DOCUMENT_FORMAT, **document}, allow_nan=False).encode()


def decode_document(data: bytes, source: object) -> dict[str, Any]:
    try:
        document = json.loads(data)
    except ValueError as error:
        raise SaiError(f"{source} is damaged: {error}") from error
    if not isinstance(document, dict):
        raise SaiError(f"{source} is damaged: it is not a JSON object")
    check_format(document.pop("format", None), DOCUMENT_FORMAT, source)
    return document


def write_document(path: Path, document: dict[str, Any]) -> None:
    write_atomically(path, encode_document(document))


def read_document(path: Path) -> dict[str, Any] | None:
    try:
        return decode_document(path.read_bytes(), path)
    except FileNotFoundError:
        return None


def is_document(path: Path, *keys: str) -> bool:
    """Whether SAI wrote it, going by these keys. Another program's file may have the same name."""
    with contextlib.suppress(OSError, ValueError, RecursionError):
        document = json.loads(path.read_bytes())
        return isinstance(document, dict) and {"format", *keys} <= document.keys()
    return False
