"""What the evaluator knows and has under way, and its decisions."""

from typing import Any

from pydantic import BaseModel

from sai_common.strength.elo import Result, fit_elo
from sai_common.strength.match import Match, Score
from sai_common.strength.panel import PanelRules

_LEAST_GENERATION_GROWTH = 0.02  # keeps the number of rated nets, and so the Elo fit, small in a long run
_RUNG_SCORE = 0.7  # about 150 Elo: further apart, a game says less; closer, the chain gets long
_FEWEST_GAMES_AT_ONCE, _MOST_GAMES_AT_ONCE = 32, 256


class Evaluation(BaseModel):
    """One net's score."""

    net: str
    generation: int
    nodes: int
    panel: str
    score: float
    margin: float
    maximum: float
    games: int


class State(BaseModel):
    """All that the evaluator needs to go on after a restart."""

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
    rungs: list[str] = []
    """Once the panel is outgrown: the last two nets that each clearly beat the one before."""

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

    def climb(self, top_member: str) -> None:
        """After a candidate's matches: it becomes a rung if it clearly beat the highest one."""
        highest = self.rungs[-1] if self.rungs else top_member
        margins = [
            one for match in self.matches if match.second.net == highest for one in match.margins_in_order()
        ]
        if self.candidate and margins and Score.of(margins).share >= _RUNG_SCORE:
            self.rungs = [*(self.rungs or [top_member])[-1:], self.candidate]

    def _gain(self) -> dict[str, Any]:
        """Of the last net over the oldest rung that was rated. Errors lower on the ladder do not blur it."""
        generations = {item.net: item.generation for item in self.evaluations}
        since = next((net for net in self.rungs if net in generations), None)
        if since is None or since == self.evaluations[-1].net:
            return {}
        gain, margin = fit_elo(self.results, since)[self.evaluations[-1].net]
        return {"gain": gain, "gain_margin": margin, "gain_since": generations[since]}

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
        if evaluations:
            evaluations[-1] |= self._gain()
        return {"panel": self.panel, "panel_is_own": self.panel_is_own, "evaluations": evaluations}
