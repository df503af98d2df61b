"""Positions from a user's records that self-play starts from. They are stored with the run, as moves."""

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pydantic import BaseModel

from sai_common.base.errors import SaiError
from sai_common.base.files import write_document
from sai_common.config import Config
from sai_common.run.paths import RunPaths
from sai_common.run.stored_models import read_model

if TYPE_CHECKING:
    from sai_common.go.records.sgf import SgfGame

_NAMED = 5


class Line(BaseModel):
    """One record, as moves in turn from Black."""

    moves: list[int]
    shortest: int
    """A game starts after this many of them, or more."""


class StartPositions(BaseModel):
    """What `selfplay.start_positions` held when the run read it."""

    sources: tuple[str, ...]
    lines: list[Line]
    unusable: list[str]

    @property
    def fingerprint(self) -> str:
        """The same for the same records, wherever they lie and in whatever order."""
        lines = sorted((line.moves, line.shortest) for line in self.lines)
        return f"{len(lines):,} records, hash {hashlib.sha256(repr(lines).encode()).hexdigest()[:8]}"

    def draw(self, rng: np.random.Generator) -> list[int]:
        """Each record is equally likely, so long games do not drown the problems."""
        line = self.lines[rng.integers(len(self.lines))]
        return line.moves[: rng.integers(line.shortest, len(line.moves) + 1)]

    def describe(self) -> list[str]:
        lines = [f"records for start positions: {len(self.lines):,} used, {len(self.unusable):,} unusable"]
        lines += [f"unusable: {reason}" for reason in self.unusable[:_NAMED]]
        return lines + [f"the run's {RunPaths(Path()).start_positions} names the others"] * (
            len(self.unusable) > _NAMED
        )

    def save(self, directory: Path) -> None:
        write_document(RunPaths(directory).start_positions, self.model_dump())


def line_of(game: "SgfGame", config: Config) -> Line:
    """A whole game gives every position, and any other record its last."""
    from sai_common.go.board import Board
    from sai_common.go.steps import Move, apply_step, moves_that_set_up
    from sai_common.go.views import colour_at

    if game.size != config.board:
        raise SaiError(f"it is on {game.size}x{game.size}, and the run on {config.board}x{config.board}")
    board, moves, shortest = Board(game.size), list[int](), 0
    for step in game.steps:
        if isinstance(step, Move) and step.colour != colour_at(len(moves)):
            moves = moves_that_set_up(board, step.colour)
            shortest = len(moves)
        apply_step(board, step)
        if isinstance(step, Move):
            moves.append(step.point)
        elif step.contents or board.to_move != colour_at(len(moves)):
            moves = moves_that_set_up(board, board.to_move)
            shortest = len(moves)
    if not any(move != board.pass_move for move in moves):
        raise SaiError("it has no stones")
    is_whole_game = bool(game.text("RE")) or board.passes >= 2 or len(game.move_nodes) > config.points / 2
    shortest, own_rules = max(shortest, 1) if is_whole_game else len(moves), Board(game.size)
    for length, move in enumerate(moves):
        is_over = (move == board.pass_move and own_rules.passes) or length + config.board >= config.move_cap
        if is_over or not own_rules.legal_moves()[move]:
            if length < shortest:
                raise SaiError("self-play cannot reach its position: by a ko, a suicide, or too many moves")
            return Line(moves=moves[:length], shortest=shortest)
        own_rules.play(move)
    return Line(moves=moves, shortest=shortest)


def read_start_positions(config: Config) -> StartPositions:
    from sai_common.go.records.finding import read_records  # only a run with start positions pays for Numba

    found = StartPositions(sources=config.selfplay.start_positions, lines=[], unusable=[])
    for name, game in read_records(list(map(Path, found.sources)), found.unusable.append):
        try:
            found.lines.append(line_of(game, config))
        except SaiError as error:
            found.unusable.append(f"{name}: {error}")
    if not found.lines:
        reason = f"{len(found.unusable)} unusable, such as {found.unusable[0]}"
        raise SaiError(f"selfplay.start_positions gives no position: {reason}")
    return found


def stored_start_positions(directory: Path) -> StartPositions | None:
    return read_model(RunPaths(directory).start_positions, StartPositions)


def open_start_positions(directory: Path, config: Config) -> StartPositions | None:
    """The run's own copy, unless the setting has changed. Nothing is written."""
    if not config.selfplay.start_positions:
        return None
    stored = stored_start_positions(directory)
    is_current = stored and stored.sources == config.selfplay.start_positions
    return stored if is_current else read_start_positions(config)
