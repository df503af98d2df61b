"""The public Python API for those who study runs and nets. `sai_common` lends these names."""

import copy
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from pydantic import ValidationError

from sai_common.base import arguments
from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.base.writable import check_writable
from sai_common.config.loading import describe_invalid
from sai_common.config.net import Block, Head, NetConfig, Planes
from sai_common.config.values import checked_board
from sai_common.go.moves import Moves, in_order, play_moves
from sai_common.go.rule_sets import AREA
from sai_common.net.file import NET_FILE, PLANE_COUNTS, Architecture, Net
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


def new_model(
    size: int,
    *,
    blocks: int = 6,
    channels: int = 32,
    block: Block = "plain",
    head: Head = "pooled",
    planes: Planes = "reading",
) -> "torch.nn.Module":
    """An untrained module like `load_model`'s, from torch's seed. The keywords are the `net` settings."""
    shape = {
        "blocks": arguments.whole_number(blocks, "blocks"),
        "block": block,
        "head": head,
        "planes": planes,
    }
    try:
        net = NetConfig.model_validate(shape | {"channels": arguments.whole_number(channels, "channels")})
    except ValidationError as error:
        raise SaiError(describe_invalid(error)) from error
    board = checked_board(arguments.whole_number(size, "size"))
    from sai_common.net.model import Model

    return Model(Architecture.standard(board, net.blocks, net.channels, net.head, net.planes, net.block))


def save_model(model: "torch.nn.Module", path: str | os.PathLike[str], *, komi: float | None = None) -> None:
    """Write a module of `new_model` or `load_model` as a net file. A single head needs its `komi`."""
    from sai_common.net.model import Model

    if not isinstance(model, Model):
        raise SaiError(f"model must come from new_model or load_model, not be a {type(model).__name__}")
    if model.architecture.knows_komi == (komi is not None):
        raise SaiError("give komi for a model with the single head, and for no other")
    notes: dict[str, str | int | float] = {}
    if komi is not None:
        notes["komi"] = arguments.real_number(komi, "komi", model.architecture.points)
    check_writable(file := Path(arguments.path_text(path, "path")).expanduser(), NET_FILE)
    with arguments.reading_files():
        Net(model.architecture, copy.deepcopy(model).float().folded_weights(), notes=notes).save(file)


def _architecture_of(net: object, size: object) -> Architecture:
    if not isinstance(own := getattr(net, "architecture", None), Architecture):
        return _net_on_board(net, size).architecture
    if size is not None and arguments.whole_number(size, "size") != own.board:
        raise SaiError(f"that model is for {own.board}x{own.board}")
    return own


def encode(
    positions: Iterable[Moves],
    net: "str | os.PathLike[str] | torch.nn.Module | None" = None,
    *,
    size: int | None = None,
) -> Array:
    """float32 [position, row, column, plane] from A1: that net's or model's input, for each list of moves."""
    architecture = _architecture_of(net, size)
    board, planes = architecture.board, architecture.planes
    packed = [
        play_moves(cast(Moves, moves), board, AREA.for_records())[0].packed_planes(planes)
        for moves in in_order(positions, "positions")
    ]
    if not packed:
        return np.zeros((0, board, board, PLANE_COUNTS[planes]), np.float32)
    return unpack_planes(np.stack(packed), architecture).astype(np.float32)
