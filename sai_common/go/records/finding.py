"""Finding the games among the files and folders that a user names."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sai_common.base.errors import SaiError
from sai_common.base.files import read_limited
from sai_common.base.text import printable
from sai_common.go.records.collection import SUFFIXES, Record, records_in
from sai_common.go.records.sgf import MAX_COLLECTION_BYTES, SgfGame, parse_game


class Source(NamedTuple):
    """A file, and its name for people."""

    path: Path
    name: str

    @property
    def key(self) -> str:
        """The same however the file was reached."""
        return os.path.realpath(self.path).encode(errors="backslashreplace").decode()


def find_sources(paths: Sequence[Path]) -> list[Source]:
    """A folder stands for the records in it and below it, without the hidden ones."""
    found: dict[str, Source] = {}
    for path in paths:
        below = sorted(one.relative_to(path) for one in path.rglob("*")) if path.is_dir() else []
        names = [
            name
            for name in below
            if name.suffix.lower() in SUFFIXES
            and not any(part.startswith(".") for part in name.parts)
            and (path / name).is_file()
        ]
        sources = [(path / name, name) for name in names] if path.is_dir() else [(path, path)]
        for file, name in sources:
            source = Source(file, printable(name.as_posix()))
            found.setdefault(source.key, source)
    if not found:
        raise SaiError(f"there is no SGF, GIB, NGF or UGF file in {', '.join(map(str, paths))}")
    return list(found.values())


def records_of(path: Path, number: int | None = None) -> list[Record]:
    return records_in(read_limited(path, MAX_COLLECTION_BYTES), number)


def check_exist(paths: Sequence[Path]) -> None:
    if missing := [path for path in paths if not path.exists()]:
        raise SaiError(f"there is no file or folder {missing[0]}")


def whole_game(record: Record) -> SgfGame:
    """Raises SaiError unless all of its main line can be played."""
    if (game := parse_game(record.text)).problem:
        raise SaiError(game.problem)
    return game


def read_records(paths: Sequence[Path], on_unusable: Callable[[str], None]) -> Iterator[tuple[str, SgfGame]]:
    """Each game with its name. `on_unusable` hears of each that cannot be read whole, and why."""
    check_exist(paths)
    for source in find_sources(paths):
        file_name = printable(str(source.path))
        try:
            records = records_of(source.path)
        except (SaiError, OSError) as error:
            on_unusable(f"{file_name}: {error.strerror if isinstance(error, OSError) else error}")
            continue
        for record in records:
            name = file_name + record.suffix
            try:
                game = whole_game(record)
            except SaiError as error:
                on_unusable(f"{name}: {error}")
            else:
                yield name, game
