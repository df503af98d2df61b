"""A match between two nets: its games, in colour-swapped pairs, and its score."""

import math
import uuid
from collections.abc import Sequence
from typing import NamedTuple

from pydantic import Field

from sai_common.config.search import SearchConfig
from sai_common.config.values import Komi
from sai_common.games.data import Data, Moves
from sai_common.games.forecast import Forecast
from sai_common.games.job import Entrant, Job, Pairing
from sai_common.net.file import Net

Z_95 = 1.959964
MOVE_CAP_PER_POINT = 3


class Opening(Data):
    """The first moves of a match game, and its komi."""

    moves: Moves
    komi: Komi


def entrant(net: Net, search: SearchConfig) -> Entrant:
    return Entrant(net=net.hash, head=net.architecture.head, planes=net.architecture.planes, search=search)


def game_score(margin: float) -> float:
    return (margin > 0) + (margin == 0) / 2


class Score(NamedTuple):
    """A share of the points, a draw being half, with its 95% Wilson interval."""

    games: int
    share: float
    low: float
    high: float

    @classmethod
    def of(cls, margins: Sequence[float]) -> "Score":
        games = len(margins)
        share = sum(map(game_score, margins)) / games
        centre = share + Z_95**2 / (2 * games)
        spread = Z_95 * math.sqrt(share * (1 - share) / games + (Z_95 / games / 2) ** 2)
        low, high = ((centre + side * spread) / (1 + Z_95**2 / games) for side in (-1, 1))
        return cls(games, share, max(0.0, low), min(1.0, high))

    def __str__(self) -> str:
        return f"{self.share:.1%} of {self.games} games (95% interval {self.low:.1%} to {self.high:.1%})"


class Match(Data):
    """Two entrants' games, with the results so far."""

    id: str = Field(default_factory=lambda: uuid.uuid4().hex[:12])
    first: Entrant
    second: Entrant
    openings: list[Opening]
    games: int
    first_is_always_white: bool = False
    first_margins: dict[int, float] = Field(default_factory=dict)
    """By the game's index, with komi."""
    first_forecasts: list[tuple[Forecast, ...]] = Field(
        default_factory=list, exclude_if=lambda games: not games
    )
    """For each game, if the match is a run's."""

    def first_is_black(self, index: int) -> bool:
        return index % 2 == 0 and not self.first_is_always_white

    def opening(self, index: int) -> Opening:
        return self.openings[(index if self.first_is_always_white else index // 2) % len(self.openings)]

    def job(self, index: int) -> Job:
        black, white = (self.first, self.second) if self.first_is_black(index) else (self.second, self.first)
        opening, pairing = self.opening(index), Pairing(match=self.id, index=index, black=black, white=white)
        return Job(id=f"{self.id}-{index}", moves=opening.moves, komi=opening.komi, pairing=pairing)

    def missing(self) -> list[int]:
        return [index for index in range(self.games) if index not in self.first_margins]

    def record(self, index: int, black_margin: float) -> bool:
        """Returns whether the result was new."""
        if index >= self.games or index in self.first_margins:
            return False
        self.first_margins[index] = black_margin if self.first_is_black(index) else -black_margin
        return True

    def margins_in_order(self) -> list[float]:
        """Up to the first game still in play. Counting games as they finish would favour quick wins."""
        return [self.first_margins[index] for index in range(min(self.missing(), default=self.games))]
