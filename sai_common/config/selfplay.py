"""The `selfplay` and `branching` sections."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from sai_common.config.values import Komi, Section, Share, Visits

Paths = Annotated[
    tuple[Annotated[str, Field(min_length=1)], ...],
    BeforeValidator(lambda value: (value,) if isinstance(value, str) else value or ()),
]


class SelfPlayConfig(Section):
    """How self-play games start, go on and end."""

    komi: Komi | None = None
    """A fixed komi. Unset, komi is drawn from the net's empty-board sigmoid."""
    whole_komi: bool = True
    """Use whole numbers too, which allow draws. The paper uses half points only."""
    move_cap_per_point: float = Field(default=2.2, ge=1, le=5)
    """A game is counted as it stands after this many moves for each point of the board."""
    no_pass_per_point: Share = 0.3
    """Passing is barred for this many moves for each point, unless nothing else is legal."""
    visit_growth_positions: int = Field(default=4_000_000, ge=0)
    """Visits grow with sqrt(1 + positions / this). 0 keeps them, as does setting `search.visits`."""
    spends_spare_compute: bool = True
    """Raise the visits while self-play outruns the trainer. Setting `search.visits` turns it off."""
    max_visits: Visits = 800
    """Visits never grow beyond this."""
    random_opening_share: Share = 0.6
    """Share of new games that start with random moves, at evened komi."""
    random_opening_moves: int = Field(default=5, ge=1, le=100)
    """The most moves in a random opening."""
    start_positions: Paths = ()
    """SGF files or folders whose positions start some games, at evened komi. The run stores them."""
    start_position_share: Share = 0.25
    """Share of new games that start from those."""
    resign_below: float = Field(default=0.0, ge=0, lt=0.5)
    """Resign when the best move's value is at most this. 0 never resigns."""
    played_out_share: Share = 0.2
    """Share of games that may not resign, which measure false resignations."""
    settled_beta: float = Field(default=0.6, gt=0)
    """A position whose beta is above this is settled."""
    settled_search_share: Share = 0.25
    """Share of settled positions that are searched in full and trained on. Where one side leads by over 55%
    of the board, the share is squared: 0.25 becomes 0.0625."""
    pass_tolerance: float = Field(default=0.45, ge=0, lt=1)
    """Under `gumbel`, a fairly settled player passes if that loses at most this many points. 0 is off."""
    cheap_visits: Visits = 3
    """Visits for the other settled positions."""
    slow_start_games: int = Field(default=96, ge=0)
    """Games in play for each worker at first, while nets change fast; more follow. 0 fills every slot."""
    max_game_steps: int = Field(default=1000, ge=0)
    """All workers together play so few games at once that one spans about this many steps. 0: no limit."""


class BranchConfig(Section):
    """Which positions of finished games are played again."""

    rule: Literal["constant", "uneven", "off"] = "constant"
    """`constant` branches anywhere; `uneven` where one side is ahead."""
    probability: Share = 0.025
    """Chance of a branch at a position; under `uneven`, at a wholly decided one."""
    max_per_game: int = Field(default=3, ge=1, le=100)
    """The most branches from one game."""
    max_depth: int = Field(default=2, ge=1, le=100)
    """1 allows no branches of branches, 2 one level of them, and so on."""
    max_share: float = Field(default=0.4, gt=0, lt=1)
    """The largest share of self-play games that are branches."""
    random_move_share: Share = 0.3
    """Share of branches that start with one random move."""
    stray_stone_share: Share = 0.0
    """Share of the others that start with several, so that stray stones lie in territories."""


def move_cap(board: int, moves_per_point: float) -> int:
    """Tiny boards get a floor: there, best play captures and refills the board."""
    return max(20, round(moves_per_point * board * board))
