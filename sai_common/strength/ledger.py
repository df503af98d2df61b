"""The evaluator's record of a run: its scores, what it has under way, and its decisions."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel

from sai_common.base.files import write_document
from sai_common.config import Config
from sai_common.games.forecast import Forecast
from sai_common.net.sharpness import Sharpness
from sai_common.run.paths import RunPaths
from sai_common.run.status import CurveNet, Evaluation, EvaluatorStatus, RatedEvaluation
from sai_common.run.stored_models import read_model
from sai_common.strength.calibration import Forecasts
from sai_common.strength.elo import Result, fit_elo
from sai_common.strength.match import Match, Score
from sai_common.strength.panel import Panel, PanelRules, panel_of_setting

_LEAST_GENERATION_GROWTH = 0.02  # keeps the number of rated nets, and so the Elo fit, small in a long run
_RUNG_SCORE = 0.7  # about 150 Elo: further apart, a game says less; closer, the chain gets long
_FEWEST_GAMES_AT_ONCE, MOST_GAMES_AT_ONCE = 32, 256
_CLOSE_SCORES = 0.2, 0.8  # against a far weaker or stronger net, the lead does not say who wins
# Fewer games leave favourites' win rates over 5 points in doubt, and more reach back to much weaker nets.
_FEWEST_FORECAST_GAMES, _MOST_FORECAST_GAMES = 100, 400
_LEAST_FORECAST_NODE_SHARE = 1 / 3  # of the newest scored net's


class ForecastGame(NamedTuple):
    """What a net foresaw in one match game, and the nodes behind that net."""

    nodes: int
    forecasts: tuple[Forecast, ...]


class Ledger(BaseModel):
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
    earlier: list[CurveNet] = []
    """Nets that play the panel beside the candidate, to fill in the curve."""
    matches: list[Match] = []
    playouts: int = 0
    evaluations: list[Evaluation] = []
    results: list[Result] = []
    rungs: list[str] = []
    """Once the panel is outgrown: the last two nets that each clearly beat the one before."""
    ending: str | None = None
    """The id of the last ending whose nets are all scored."""
    forecasts: list[ForecastGame] = []
    """The newest nets' games against nets of about their strength, in the order of their nodes."""

    def follow_setting(self, setting: str) -> None:
        """It has no panel until it adopts one."""
        self.panel_setting, self.panel, self.rungs = setting, None, []
        self.drop_matches()

    def adopt(self, panel: Panel, is_own: bool) -> None:
        self.panel, self.panel_is_own = panel.id, is_own
        self.anchor, self.early_nets = panel.members[0].hash, []

    def up_to(self, generation: int) -> "Ledger":
        """For a fork: the panel, and the scores of the nets until then."""
        later = {item.net for item in self.evaluations if item.generation > generation}
        return Ledger(
            **self.model_dump(include={"panel_setting", "panel", "panel_is_own", "anchor"}),
            evaluations=[item for item in self.evaluations if item.generation <= generation],
            results=[one for one in self.results if one.first not in later],
        )

    def scored_generations(self, panel: str | None) -> list[int]:
        return [item.generation for item in self.evaluations if item.panel == panel]

    def gaps(self, curve: Sequence[int], panel: str | None) -> list[int]:
        """The generations of `curve` that no score stands in for. Its two ends need their own."""
        scored, gaps = self.scored_generations(panel), []
        for index, generation in enumerate(curve):
            is_end = index in (0, len(curve) - 1)
            reach = 0 if is_end else min(generation - curve[index - 1], curve[index + 1] - generation) // 2
            if not any(abs(generation - other) <= reach for other in scored):
                gaps.append(generation)
        return gaps

    def add_score(self, net: CurveNet, panel: Panel, matches: Sequence[Match]) -> Evaluation:
        """`matches` are finished, and hold the net's against the panel before any other of its own."""
        own = [match for match in matches if match.first.net == net.net]
        self._add_forecasts(net.nodes, own)
        score = panel.score(own[: len(panel.members)])
        evaluation = Evaluation(**net.model_dump(), panel=panel.id, **score._asdict())
        self.evaluations = [
            item for item in self.evaluations if (item.net, item.panel) != (net.net, panel.id)
        ]
        self.evaluations.append(evaluation)
        # The last of them is the run's strength.
        self.evaluations.sort(key=lambda item: (item.panel == self.panel, item.generation))
        return evaluation

    def wants_early_net(self, generation: int, panel_size: int) -> bool:
        """Generations 0, 2, 4, 8 and so on, or the first after each that arrives."""
        count = len(self.early_nets)
        return self.panel is None and count < panel_size and generation >= (2**count if count else 0)

    def has_net_to_evaluate(self) -> bool:
        done = self.scored_generations(self.panel)
        return self.newest is not None and self.newest_generation > max(done, default=-1) * (
            1 + _LEAST_GENERATION_GROWTH
        )

    def is_within_share(self, self_play_playouts: int, share: float) -> bool:
        return share > 0 and self.playouts <= share * (self_play_playouts + self.playouts)

    def games_at_once(self, self_play_playouts: int, share: float, playouts_a_game: int) -> int:
        """As many as the share pays for: among a worker's thousands, each game takes minutes."""
        spare_playouts = share / (1 - share) * self_play_playouts - self.playouts
        return min(max(int(spare_playouts / playouts_a_game), _FEWEST_GAMES_AT_ONCE), MOST_GAMES_AT_ONCE)

    def climb(self, top_member: str) -> None:
        """After a candidate's matches: it becomes a rung if it clearly beat the highest one."""
        highest = self.rungs[-1] if self.rungs else top_member
        margins = [
            one
            for match in self.matches
            if (match.first.net, match.second.net) == (self.candidate, highest)
            for one in match.margins_in_order()
        ]
        if self.candidate and margins and Score.of(margins).share >= _RUNG_SCORE:
            self.rungs = [*(self.rungs or [top_member])[-1:], self.candidate]

    def _add_gain(self, last: RatedEvaluation) -> None:
        """Over the oldest rung that was rated. Errors lower on the ladder do not blur it."""
        generations = {item.net: item.generation for item in self.evaluations}
        since = next((net for net in self.rungs if net in generations), None)
        if since is not None and since != last.net:
            last.gain, last.gain_margin = fit_elo(self.results, since)[last.net]
            last.gain_since = generations[since]

    def add_results(self, matches: Sequence[Match]) -> None:
        for match in matches:
            if match.first.net != match.second.net:
                self.results.append(Result.of(match.first.net, match.second.net, match.margins_in_order()))

    def drop_matches(self) -> None:
        self.matches, self.candidate, self.earlier, self.forming_rules = [], None, [], None

    def _add_forecasts(self, nodes: int, matches: Sequence[Match]) -> None:
        """Of one net's matches."""
        low, high = _CLOSE_SCORES
        for match in matches:
            if low <= Score.of(match.margins_in_order()).share <= high:
                self.forecasts += [ForecastGame(nodes, game) for game in match.first_forecasts]
        self.forecasts = sorted(self.forecasts, key=lambda game: game.nodes)[-_MOST_FORECAST_GAMES:]

    def _sharpness(self) -> Sharpness | None:
        least_nodes = _LEAST_FORECAST_NODE_SHARE * max((item.nodes for item in self.evaluations), default=0)
        recent = (game.forecasts for game in self.forecasts if game.nodes >= least_nodes)
        games = [game for game in recent if Forecasts(game).favourite_scores.size]
        return Forecasts(list(chain(*games))).fitted() if len(games) >= _FEWEST_FORECAST_GAMES else None

    def close_matches(self) -> None:
        self.add_results(self.matches)
        self.drop_matches()

    def summary(self) -> EvaluatorStatus:
        ratings = fit_elo(self.results, self.anchor) if self.results and self.anchor else {}
        rated = [RatedEvaluation(**item.model_dump()) for item in self.evaluations]
        for item in rated:
            item.elo, item.elo_margin = ratings.get(item.net, (None, None))
        if rated:
            self._add_gain(rated[-1])
        return EvaluatorStatus(
            panel=self.panel,
            panel_is_own=self.panel_is_own,
            ending=self.ending,
            evaluations=rated,
            sharpness=self._sharpness(),
        )


def keep_given_panel(run: Path, config: Config) -> None:
    """As the run's evaluator would at its next start, which may be on a machine that lacks the panel."""
    paths, setting = RunPaths(run), config.evaluation.panel
    ledger = read_model(paths.ledger, Ledger) or Ledger()
    if ledger.panel_setting != setting and (panel := panel_of_setting(config, paths.panels)):
        panel.save(paths.panels / panel.id)
        ledger.follow_setting(setting)
        ledger.adopt(panel, is_own=False)
        write_document(paths.ledger, ledger.model_dump())
