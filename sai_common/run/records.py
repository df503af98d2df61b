"""All the games of the SGF files and folders that a user names."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from sai_common.errors import SaiError
from sai_common.files import read_limited
from sai_common.go.sgf import SgfGame, format_tree, parse_sgf
from sai_common.go.sgf_syntax import parse_trees

_MAX_FILE_BYTES = 64 * 2**20


def _files(source: Path) -> list[Path]:
    if not source.exists():
        raise SaiError(f"there is no file or folder {source}")
    if not source.is_dir():
        return [source]
    found = (path for path in source.rglob("*") if path.suffix.lower() == ".sgf" and path.is_file())
    return sorted(path for path in found if not path.name.startswith("._"))  # macOS' notes on a file


def read_records(
    sources: Iterable[Path], on_unusable: Callable[[str], None]
) -> Iterator[tuple[str, SgfGame]]:
    """Each game with its name. `on_unusable` hears of each that cannot be read whole, and why."""
    for path in dict.fromkeys(path for source in sources for path in _files(source)):
        try:
            trees, _ = parse_trees(read_limited(path, _MAX_FILE_BYTES))
        except (SaiError, OSError) as error:
            on_unusable(f"{path}: {error.strerror if isinstance(error, OSError) else error}")
            continue
        for number, tree in enumerate(trees, 1):
            name = f"{path}, game {number}" if len(trees) > 1 else str(path)
            try:
                game = parse_sgf(format_tree(tree))
                if game.problem:
                    raise SaiError(game.problem)
            except SaiError as error:
                on_unusable(f"{name}: {error}")
            else:
                yield name, game
