"""Where compiled code is kept between starts. An entry that is missing or damaged is compiled again."""

import contextlib
import hashlib
import os
import stat
import sys
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path

_CHECKSUM_BYTES = 32


def _usual_root() -> Path | None:
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    home = os.path.expanduser("~")
    return Path(chosen) if chosen else Path(home, ".cache") if os.path.isabs(home) else None


def _spare_folder(writes: bool) -> Path | None:
    """One for each user, where there is no usable home. Whoever could write there could run code as we do."""
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows gives each user a temporary folder
    with contextlib.suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"sai-kernels-{user}")
        if writes:
            folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if user is None or (found.st_uid == user and found.st_mode & 0o170077 == stat.S_IFDIR):
            return folder
    return None


def _folders(writes: bool = False) -> Iterator[Path]:
    if root := _usual_root():
        yield root / "sai-kernels"
    if spare := _spare_folder(writes):
        yield spare
    if not writes:  # what came with the installation, as in an image
        yield Path(sys.prefix, "share", "sai-kernels")


def entry_name(kernel_name: str, *details: object) -> str:
    """`kernel_name` holds the kernel's fingerprint. `details` are all else that its code depends on."""
    return f"{kernel_name}-{hashlib.sha256(repr(details).encode()).hexdigest()[:24]}.bin"


def has_entry(kernel_name: str) -> bool:
    return any(any(folder.glob(f"{kernel_name}-*.bin")) for folder in _folders())


def read_entry(name: str) -> bytes | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            data = (folder / name).read_bytes()
            if hashlib.sha256(data[_CHECKSUM_BYTES:]).digest() == data[:_CHECKSUM_BYTES]:
                return data[_CHECKSUM_BYTES:]
    return None


def write_entry(name: str, data: bytes) -> None:
    """Into the first folder that takes it. If none does, the next start compiles again."""
    for folder in _folders(writes=True):
        partial = folder / f".{uuid.uuid4().hex}"  # services that start together all write the same entry
        try:
            folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(data).digest() + data)
            partial.replace(folder / name)
        except OSError:
            with contextlib.suppress(OSError):
                partial.unlink()
        else:
            return
