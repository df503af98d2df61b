"""Files that are never seen half written, and JSON documents that carry a format version."""

import json
import os
from pathlib import Path
from typing import Any

from sai_common.errors import SaiError

DOCUMENT_FORMAT = 1


def write_atomically(path: Path, data: bytes) -> None:
    """Replace `path` whole or not at all, even if the disk fills or the power fails."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, str(path)) from error
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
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
