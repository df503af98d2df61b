"""From what a user calls a net to the net."""

import contextlib
import math
import os
from collections.abc import Sequence
from pathlib import Path

from sai_common.base.errors import SaiError
from sai_common.base.urls import describe_url, is_url
from sai_common.net.file import Net, read_net
from sai_common.run.paths import RunPaths
from sai_common.run.status import EvaluatorStatus

SHIPPED = Path(__file__).parents[1] / "net" / "shipped"
DEFAULT_BOARD = 7
_NEAR_RATIO = 1.25
# From the matches in docs/training.md.
_COST_OF_A_SIZE = "on the next size up or down, the included nets scored 30% to 49% against that board's own"


def is_shipped_name(name: str | Path | None) -> bool:
    return name is None or name == "shipped"


def _distance(board: int, other: int) -> float:
    return abs(math.log(board / other))


def _shipped_file(board: int) -> Path:
    files = {int(path.stem.partition("x")[0]): path for path in SHIPPED.glob("*.safetensors")}
    return files[min(files, key=lambda own: _distance(own, board))]


def net_file(name: str | Path | None, board: int | None = None) -> Path:
    path = _shipped_file(board or DEFAULT_BOARD) if is_shipped_name(name) else os.path.expanduser(str(name))
    return RunPaths(Path(path)).best_net if os.path.isdir(path) else Path(path)


def open_net(name: str | Path | None, board: int | None = None) -> Net:
    """A net file, or the best net of a run directory. `None` and `shipped` mean the shipped net for `board`.

    The net keeps its own size, whatever `board` is.
    """
    if is_url(str(name)):
        raise SaiError(
            f"{describe_url(str(name))} is no net file or run directory; `sai export` fetches a net"
        )
    if not (path := net_file(name, board)).exists() and os.path.isdir(os.path.expanduser(str(name))):
        raise SaiError(f"{name} is not a run directory, or its run has no net yet")
    return read_net(path)


def open_calibrated_net(name: str | Path) -> Net:
    """As `open_net`, for showing win rates. The hash of a run's net may then not be the run's."""
    net, directory = open_net(name), Path(os.path.expanduser(name))
    if not is_shipped_name(name) and directory.is_dir():
        with contextlib.suppress(SaiError):  # a damaged status must not cost the net, which then stays rough
            return EvaluatorStatus.read(RunPaths(directory)).calibrated(net)
    return net


def common_board(nets: Sequence[Net]) -> int:
    """The board for a match when none is named."""
    fixed = [net for net in nets if not net.fits_any_board]
    size, *others = sorted({net.architecture.board for net in fixed or nets}) or [DEFAULT_BOARD]
    if others:
        raise SaiError(f"the nets are for {size}x{size} and {others[0]}x{others[0]}; choose one with --board")
    return size


def size_warning(net: Net, board: int) -> str | None:
    own = net.architecture.board
    if _distance(own, board) <= math.log(_NEAR_RATIO):
        return None
    return f"this net was trained on {own}x{own}, so on {board}x{board} it may be weaker: {_COST_OF_A_SIZE}"
