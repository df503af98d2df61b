"""The public Python API for those who study runs and nets. `sai_common` lends these names."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from sai_common.base import arguments
from sai_common.base.arrays import Array
from sai_common.config.values import checked_board
from sai_common.go.moves import Moves, in_order, play_moves
from sai_common.go.rule_sets import AREA
from sai_common.net.file import PLANE_COUNTS, Net
from sai_common.net.inputs import unpack_planes
from sai_common.run.curves import curve_rows, read_entries
from sai_common.run.locate import open_net
from sai_common.run.paths import RunPaths
from sai_common.run.status import EvaluatorStatus

if TYPE_CHECKING:
    import torch


def read_history(run: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """A run directory's curves: a row for each generation, with the columns of `sai export RUN OUT.csv`.

    What was not measured is None.
    """
    folder = Path(arguments.path_text(run, "run"))
    with arguments.reading_files():
        entries, scores = read_entries(folder), EvaluatorStatus.read(RunPaths(folder))
    return curve_rows(entries, scores.evaluations, scores.panel)


def _net_on_board(net: object, size: object) -> Net:
    board = None if size is None else checked_board(arguments.whole_number(size, "size"))
    with arguments.reading_files():
        found = open_net(None if net is None else arguments.path_text(net, "net"), board)
    return found.on_board(board or found.architecture.board)


def load_model(net: str | os.PathLike[str] | None = None, *, size: int | None = None) -> "torch.nn.Module":
    """A net file, a run's best net or the shipped net, as a torch module that takes the planes of `encode`.

    It returns `policy_logits`, `mover_alpha`, `beta` and `ownership_logits`, as a named tuple. Alpha is
    without komi, and illegal moves are not masked. A single head gives its win logit as alpha, and 1 as beta.
    """
    found = _net_on_board(net, size)
    import torch

    from sai_common.net.model import Model

    with torch.random.fork_rng(devices=()):  # the weights are replaced, so the caller's seed need not move
        return Model.from_net(found).eval()


def encode(
    positions: Iterable[Moves], net: str | os.PathLike[str] | None = None, *, size: int | None = None
) -> Array:
    """float32 [position, row, column, plane] from A1: the input of that net, for each list of moves."""
    architecture = _net_on_board(net, size).architecture
    board, planes = architecture.board, architecture.planes
    packed = [
        play_moves(cast(Moves, moves), board, AREA.for_records())[0].packed_planes(planes)
        for moves in in_order(positions, "positions")
    ]
    if not packed:
        return np.zeros((0, board, board, PLANE_COUNTS[planes]), np.float32)
    return unpack_planes(np.stack(packed), architecture).astype(np.float32)
