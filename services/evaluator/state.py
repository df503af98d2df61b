"""What the evaluator knows and has under way, and its decisions."""

from typing import Any

from pydantic import BaseModel

from sai_common.strength.elo import Result, fit_elo
from sai_common.strength.match import Match, Score
from sai_common.strength.panel import PanelRules

_LEAST_GENERATION_GROWTH = 0.02  # keeps the number of rated nets, and so the Elo fit, small in a long run
_FEWEST_GAMES_AT_ONCE, _MOST_GAMES_AT_ONCE = 32, 256


class Evaluation(BaseModel):
    net: str
    generation: int
    nodes: int
    panel: str
    score: float
    margin: float
    maximum: float
    games: int


class State(BaseModel):
    panel_setting: str | None = None
    """The value of `evaluation.panel` that chose `panel`."""
    panel: str | None = None
    panel_is_own: bool = False
    anchor: str | None = None
    """The net that is rated 0."""
    early_nets: list[str] = []
    forming_rules: PanelRules | None = None
    """Set while the early nets play their round robin."""
    newest: str | None = None
    newest_generation: int = -1
    candidate: str | None = None
    candidate_nodes: int = 0
    matches: list[Match] = []
    playouts: int = 0
    evaluations: list[Evaluation] = []
    results: list[Result] = []

    def wants_early_net(self, generation: int, panel_size: int) -> bool:
        """Generations 0, 2, 4, 8 and so on, or the first after each that arrives."""
        count = len(self.early_nets)
        return self.panel is None and count < panel_size and generation >= (2**count if count else 0)

    def has_net_to_evaluate(self) -> bool:
        done = [item.generation for item in self.evaluations if item.panel == self.panel]
        return self.newest is not None and self.newest_generation > max(done, default=-1) * (
            1 + _LEAST_GENERATION_GROWTH
        )

    def is_within_share(self, self_play_playouts: int, share: float) -> bool:
        return share > 0 and self.playouts <= share * (self_play_playouts + self.playouts)

    def games_at_once(self, self_play_playouts: int, share: float, playouts_a_game: int) -> int:
        """As many as the share pays for: among a worker's thousands, each game takes minutes."""
        spare_playouts = share / (1 - share) * self_play_playouts - self.playouts
        return min(max(int(spare_playouts / playouts_a_game), _FEWEST_GAMES_AT_ONCE), _MOST_GAMES_AT_ONCE)

    def close_matches(self) -> None:
        for match in self.matches:
            score = Score.of(match.margins_in_order())
            if match.first.net != match.second.net:
                self.results.append(
                    Result(match.first.net, match.second.net, score.share * score.games, score.games)
                )
        self.matches, self.candidate, self.forming_rules = [], None, None

    def summary(self) -> dict[str, Any]:
        ratings = fit_elo(self.results, self.anchor) if self.results and self.anchor else {}
        evaluations = []
        for item in self.evaluations:
            elo, elo_margin = ratings.get(item.net, (None, None))
            evaluations.append(item.model_dump() | {"elo": elo, "elo_margin": elo_margin})
        return {"panel": self.panel, "panel_is_own": self.panel_is_own, "evaluations": evaluations}
