"""All the games of the record files and folders that a user names."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from sai_common.errors import SaiError
from sai_common.files import read_limited
from sai_common.go.collection import SUFFIXES, games_in
from sai_common.go.sgf import MAX_COLLECTION_BYTES, SgfGame, check_game_size, parse_sgf


def _files(source: Path) -> list[Path]:
    if not source.exists():
        raise SaiError(f"there is no file or folder {source}")
    if not source.is_dir():
        return [source]
    found = (path for path in source.rglob("*") if path.suffix.lower() in SUFFIXES)
    return sorted(path for path in found if path.is_file() and not path.name.startswith("."))


def read_records(
    sources: Iterable[Path], on_unusable: Callable[[str], None]
) -> Iterator[tuple[str, SgfGame]]:
    """Each game with its name. `on_unusable` hears of each that cannot be read whole, and why."""
    for path in dict.fromkeys(path for source in sources for path in _files(source)):
        file_name = str(path).encode(errors="replace").decode()
        try:
            data = read_limited(path, MAX_COLLECTION_BYTES)
        except (SaiError, OSError) as error:
            on_unusable(f"{file_name}: {error.strerror if isinstance(error, OSError) else error}")
            continue
        parts = list(games_in(data))
        for number, part in enumerate(parts if len(parts) > 1 else [data], 1):
            name = f"{file_name}, game {number}" if len(parts) > 1 else file_name
            try:
                game = parse_sgf(check_game_size(part))
                if game.problem:
                    raise SaiError(game.problem)
            except SaiError as error:
                on_unusable(f"{name}: {error}")
            else:
                yield name, game
