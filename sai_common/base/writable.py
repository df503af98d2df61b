"""Whether a command may write a path. Every command asks here, before its slow work.

It never writes over one of its inputs, by any name. It replaces a file only if SAI wrote it, as a file of the
same kind; or if the user named it as an output, and it is no game record or net. A folder with other files in
it is not taken over.
"""

import contextlib
import gzip
import os
import re
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from sai_common.base.errors import SaiError
from sai_common.base.files import PARTIAL_SUFFIX, is_document

_SNIFFED_BYTES = 2**16
_PRECIOUS_SUFFIXES = (".sgf", ".sgfs", ".gib", ".ngf", ".ugf", ".ugi", ".safetensors", ".onnx")
_NET_START = re.compile(rb"(?s).{5}\0\0\0\{|\x08.\x12")  # safetensors, or ONNX
_PRECIOUS_TEXT = re.compile(
    r"\(\s*(?:\\[rn]\s*)*;?\s*[A-Z][A-Za-z]*\[|;\s*[BW]\[[a-z]{2}\]"  # SGF
    r"|^\\HS\b|^PM..[BW][A-Z]{4}|^\[Header\]\s+Ver="  # GIB, NGF, UGF
    r"|\A\s*\d+\s*\n-?\d*\.\d\S* -?\d",  # the authors' weights
    re.M,
)
# Its folder holds a service's state or a panel, of which every file is needed.
_STORE_DOCUMENTS = {"owner.json": ("run", "folder"), "panel.json": ("members", "weights")}
_LEFT_BY_SYSTEMS = ("lost+found", ".DS_Store", "Thumbs.db", "desktop.ini")


class Kind(NamedTuple):
    """What a command writes at a path."""

    name: str
    suffixes: tuple[str, ...] = ()
    """A name with another extension would promise something else. Empty: any name will do."""
    is_own: Callable[[Path], bool] = lambda _: False
    """Whether the file or folder that is there is one that SAI wrote as this kind."""
    is_folder: bool = False


def unpacked(path: Path, most_bytes: int = -1) -> bytes:
    with contextlib.suppress(gzip.BadGzipFile, EOFError, zlib.error), gzip.open(path) as packed:
        return packed.read(most_bytes)
    with path.open("rb") as file:
        return file.read(most_bytes)


def _is_record_or_net(path: Path) -> bool:
    start = unpacked(path, _SNIFFED_BYTES)
    return bool(  # without its zeros, the ASCII in any encoding reads alike
        {suffix.lower() for suffix in path.suffixes[-2:]} & set(_PRECIOUS_SUFFIXES)
        or _NET_START.match(start)
        or _PRECIOUS_TEXT.search(start.replace(b"\0", b"").decode("latin-1"))
    )


def _is_same(one: Path, other: Path) -> bool:
    with contextlib.suppress(OSError):
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def _store_around(path: Path) -> Path | None:
    for folder in path.parents[:3]:
        if any(is_document(folder / name, *keys) for name, keys in _STORE_DOCUMENTS.items()):
            return folder
    return None


def _folder_problem(path: Path, kind: Kind) -> str | None:
    names = sorted(one.name for one in path.iterdir()) if path.exists() else []
    others = [name for name in names if name not in _LEFT_BY_SYSTEMS and not name.endswith(PARTIAL_SUFFIX)]
    if others and not kind.is_own(path):
        return f"it holds other files, such as {others[0]}; choose another folder, new or empty"
    return None


def _file_problem(path: Path, kind: Kind, is_named: bool) -> str | None:
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        return f"the folder {target.parent} does not exist"
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        return "it is write-protected"
    if store := _store_around(target):
        return f"the files in {store} belong to a run or a panel; choose another folder"
    if not target.exists() or not target.stat().st_size or kind.is_own(target):
        return None
    if not is_named:
        return "a file of that name is there, which SAI did not write; move it away"
    if _is_record_or_net(target):
        return "that would replace a game record or a net; choose another name, or delete it first"
    return None


def writing_problem(path: Path, kind: Kind, inputs: Iterable[Path | None], is_named: bool) -> str | None:
    if path.is_char_device() or path.is_fifo():  # such as /dev/stdout
        return None
    if kind.is_folder:
        return _folder_problem(path, kind)
    if path.is_dir():
        return "it is a folder"
    if any(_is_same(path, other) for other in inputs if other):
        return "that would replace another file of this command; choose another name"
    if kind.suffixes and path.suffix.lower() not in ("", *kind.suffixes):
        return f"its name should end in {kind.suffixes[0]}"
    return _file_problem(path, kind, is_named)


def check_writable(
    path: Path | None, kind: Kind, inputs: Iterable[Path | None] = (), *, is_named: bool = True
) -> None:
    """`inputs` are the command's other files. `is_named` is false for a name that SAI chose."""
    if path and (problem := writing_problem(path, kind, inputs, is_named)):
        raise SaiError(f"cannot write {kind.name} to {path}: {problem}")
