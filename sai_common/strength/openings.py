"""Varied openings for matches."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ValidationError

from sai_common.base.errors import SaiError
from sai_common.base.text import read_text
from sai_common.config.loading import describe_invalid
from sai_common.config.values import Komi
from sai_common.go.board import Board, add_random_moves
from sai_common.go.vertices import parse_vertex
from sai_common.go.views import black_sign
from sai_common.net.backends import load_backend
from sai_common.net.file import Net
from sai_common.net.outputs import (
    MOVER_ALPHA,
)
from sai_common.search.komi import evened_komi
from sai_common.strength.match import Opening


def random_openings(
    size: int, judges: Sequence[Net], count: int, moves: int, seed: int, komi: float | None = None
) -> list[Opening]:
    """Unless `komi` is given, each opening gets the komi that the judges, on average, find even."""
    rng = np.random.default_rng(seed)
    lines = [add_random_moves(size, [], moves, rng) for _ in range(count)]
    if komi is not None:
        return [Opening(moves=line, komi=komi) for line in lines]
    sigmoid_judges = [net for net in judges if net.architecture.knows_komi]
    if not sigmoid_judges:
        raise SaiError("no net here can judge an even komi; give a komi")
    boards = [Board(size, line) for line in lines]
    mover_alphas = [
        load_backend(net.on_board(size), "float").evaluate(
            np.stack([b.packed_planes(net.architecture.planes) for b in boards])
        )
        for net in sigmoid_judges
    ]
    signs = np.array([black_sign(board.to_move) for board in boards])
    black_leads = signs * np.mean(mover_alphas, axis=0)[:, MOVER_ALPHA]
    return [
        Opening(moves=line, komi=evened_komi(float(lead), size * size, whole=True))
        for line, lead in zip(lines, black_leads, strict=True)
    ]


class _WrittenOpening(BaseModel):
    moves: list[str]
    komi: Komi


def _entries(text: str, path: Path) -> list[tuple[str, str]]:
    """Each opening's place in the file, and its JSON."""
    text = text.replace("\u00a0", " ")
    if not text.lstrip().startswith("["):
        return [(f"line {number}", line) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    try:
        return [(f"opening {number}", json.dumps(item)) for number, item in enumerate(json.loads(text), 1)]
    except (ValueError, RecursionError) as error:
        raise SaiError(f"{path} is not a JSON array of openings: {error}") from error


def read_openings(path: Path, size: int) -> list[Opening]:
    """Objects such as {"moves": ["D4", "D5"], "komi": 9}, one a line or in an array. Black moves first."""
    openings = []
    for place, entry in _entries(read_text(path, 16 * 2**20), path):
        try:
            written = _WrittenOpening.model_validate_json(entry)
            moves = [parse_vertex(vertex, size) for vertex in written.moves]
            Board(size, moves)
            openings.append(Opening(moves=moves, komi=written.komi))
        except (ValidationError, SaiError) as error:
            reason = describe_invalid(error) if isinstance(error, ValidationError) else error
            raise SaiError(f"{path}, {place}: {reason}") from error
    if not openings:
        raise SaiError(f"{path} holds no opening")
    return openings


def choose_openings(
    file: Path | None, size: int, judges: Sequence[Net], count: int, moves: int, seed: int, komi: float | None
) -> list[Opening]:
    """Those of `file`, or else random ones. `komi` overrides theirs."""
    if file is None:
        return random_openings(size, judges, count, moves, seed, komi)
    return [
        item if komi is None else Opening(moves=item.moves, komi=komi) for item in read_openings(file, size)
    ]
