"""The `gating` and `evaluation` sections."""

from pydantic import Field

from sai_common.config.values import Komi, Section, Visits


class GatingConfig(Section):
    """The match that a new net may have to win."""

    enabled: bool = False
    """Promote a net only when it passes an SPRT against the best one."""
    elo: float = Field(default=35.0, gt=0, le=1000)
    """The SPRT tests 0 Elo against this."""
    error_rate: float = Field(default=0.05, gt=0, lt=0.5)
    """Both error rates of the SPRT."""
    min_games: int = Field(default=100, ge=2, multiple_of=2)
    """No net is promoted on fewer games."""
    max_games: int = Field(default=400, ge=2, le=10_000, multiple_of=2)
    """An undecided match ends here."""


class EvaluationConfig(Section):
    """How a run measures its nets."""

    panel: str = "auto"
    """A folder or a shipped panel's id; `own` forms one from early nets; `auto` takes any that is shipped."""
    own_panel_size: int = Field(default=5, ge=2, le=15)
    """Nets in a panel that the run forms itself."""
    compute_share: float = Field(default=0.03, ge=0, le=0.9)
    """Cap on the evaluator's share of all playouts. 0 turns evaluation off."""
    games: int = Field(default=8, ge=2, le=10_000, multiple_of=2)
    """Games against each member of the panel."""
    curve_nets: int = Field(default=10, ge=1, le=1000)
    """A run that reaches its budget scores this many trained nets, evenly spread, beyond that cap."""
    ladder_games: int = Field(default=100, ge=0, le=10_000, multiple_of=2)
    """Once the panel is outgrown, games against each of two recent nets. 0 plays only the last one rated."""
    visits: Visits = 16
    """Visits a move in gating and in a panel that the run forms. A given panel brings its own."""
    komi: Komi | None = None
    """Komi of those matches. Unset, each opening gets an evened komi."""
    opening_moves: int = Field(default=3, ge=0, le=100)
    """Random moves that open each pair of those games."""
    white_only: bool = False
    """Score a net on its games as White alone, in a panel that the run forms."""
