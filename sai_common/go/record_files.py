"""Finding the games among the files and folders that a user names."""

import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sai_common.errors import SaiError
from sai_common.files import read_limited
from sai_common.go.collection import SUFFIXES, games_in
from sai_common.go.sgf import MAX_COLLECTION_BYTES, SgfGame, check_game_size, parse_sgf, picked_game


class Source(NamedTuple):
    """A file, and its name for people."""

    path: Path
    name: str

    @property
    def key(self) -> str:
        """The same however the file was reached."""
        return printable(os.path.realpath(self.path))


class Record(NamedTuple):
    """One game's bytes. `number` is its place in a collection, or None if it is alone in its file."""

    data: bytes
    number: int | None


def printable(name: str) -> str:
    """A file's name need not be Unicode."""
    return name.encode(errors="backslashreplace").decode()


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
        raise SaiError(f"there is no SGF, GIB or NGF file in {', '.join(map(str, paths))}")
    return list(found.values())


def records_in(path: Path, number: int | None) -> Iterator[Record]:
    """Every game of the file, or only game `number`."""
    data = read_limited(path, MAX_COLLECTION_BYTES)
    games = games_in(data)
    first_two = list(itertools.islice(games, 2))
    if len(first_two) < 2 and number in (None, 1):
        yield Record(check_game_size(data), None)
    elif number:
        yield Record(picked_game(data, number), number)
    else:
        for place, game in enumerate(itertools.chain(first_two, games), 1):
            yield Record(game, place)


def read_records(paths: Sequence[Path], on_unusable: Callable[[str], None]) -> Iterator[tuple[str, SgfGame]]:
    """Each game with its name. `on_unusable` hears of each that cannot be read whole, and why."""
    if missing := [path for path in paths if not path.exists()]:
        raise SaiError(f"there is no file or folder {missing[0]}")
    for source in find_sources(paths):
        file_name = printable(str(source.path))
        try:
            records = list(records_in(source.path, None))
        except (SaiError, OSError) as error:
            on_unusable(f"{file_name}: {error.strerror if isinstance(error, OSError) else error}")
            continue
        for data, number in records:
            name = f"{file_name}, game {number}" if number else file_name
            try:
                game = parse_sgf(check_game_size(data))
                if game.problem:
                    raise SaiError(game.problem)
            except SaiError as error:
                on_unusable(f"{name}: {error}")
            else:
                yield name, game
