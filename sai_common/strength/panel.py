"""The paper's panel evaluation: win rates against fixed nets, weighted by their principal component."""

import hashlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import Field, ValidationError

from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.base.files import read_document, write_document
from sai_common.config import Config
from sai_common.config.loading import describe_invalid
from sai_common.config.search import SearchConfig
from sai_common.games.data import Data, NetHash
from sai_common.net.file import Net, read_net
from sai_common.run.locate import SHIPPED
from sai_common.search.agents import match_search
from sai_common.strength.elo import Result
from sai_common.strength.match import Z_95, Match, Opening, Score, entrant


class PanelRules(Data):
    """How every game against a panel is played."""

    search: SearchConfig
    openings: list[Opening] = Field(min_length=1)
    white_only: bool

    def match(self, candidate: Net, member: Net, games: int) -> Match:
        return Match(
            first=entrant(candidate, self.search),
            second=entrant(member, self.search),
            openings=self.openings[: games if self.white_only else games // 2],
            games=games,
            first_is_always_white=self.white_only,
        )

    def round_robin(self, nets: Sequence[Net], games: int) -> list[Match]:
        pairs = itertools.permutations(nets, 2) if self.white_only else itertools.combinations(nets, 2)
        return [self.match(first, second, games) for first, second in pairs]


def own_rules(config: Config, nets: Sequence[Net]) -> PanelRules:
    """For a panel that is formed from a run's nets. The last that can judge a komi evens the openings."""
    from sai_common.strength.openings import random_openings  # Numba is slow to load, and seldom needed

    settings, judges = config.evaluation, [net for net in nets if net.architecture.knows_komi][-1:]
    komi = config.selfplay.komi if settings.komi is None else settings.komi
    openings = random_openings(
        config.board, judges, 4 * settings.games, settings.opening_moves, config.seed, komi
    )
    return PanelRules(search=match_search(settings.visits), openings=openings, white_only=settings.white_only)


class _Description(Data):
    rules: PanelRules
    members: list[NetHash] = Field(min_length=2)
    weights: list[float]


class _Results(Data):
    results: list[Result] = Field(default_factory=list)


class PanelScore(NamedTuple):
    """One net's panel evaluation."""

    score: float
    margin: float
    """Half its 95% interval."""
    maximum: float
    games: int


def pca_weights(win_rates: Array) -> list[float]:
    """The first principal component of the covariance of `win_rates` [net, member], of length 1."""
    variances, components = np.linalg.eigh(np.cov(win_rates, rowvar=False))
    weights = components[:, -1] if variances[-1] > 1e-12 else np.ones(win_rates.shape[1])
    # Beating a member must never lower a score, though noise can make a component slightly negative.
    weights = np.maximum(weights if weights.sum() > 0 else -weights, 0)
    return [round(float(weight), 6) for weight in weights / np.linalg.norm(weights)]


@dataclass(frozen=True)
class Panel:
    """Fixed nets that measure others, with a weight for each."""

    rules: PanelRules
    members: list[Net]
    """From weak to strong."""
    weights: list[float]
    results: Sequence[Result] = ()
    """Of the round robin that gave the weights. Panels of 0.2.0 and before did not keep them."""

    @classmethod
    def from_round_robin(cls, rules: PanelRules, nets: Sequence[Net], matches: Sequence[Match]) -> "Panel":
        place = {net.hash: index for index, net in enumerate(nets)}
        win_rates = np.full((len(nets), len(nets)), 0.5)
        for match in matches:
            first, second = place[match.first.net], place[match.second.net]
            win_rates[first, second] = Score.of(match.margins_in_order()).share
            if not rules.white_only:
                win_rates[second, first] = 1 - win_rates[first, second]
        order = np.argsort(win_rates.mean(axis=1), kind="stable")
        results = [
            Result.of(match.first.net, match.second.net, match.margins_in_order()) for match in matches
        ]
        return cls(rules, [nets[index] for index in order], pca_weights(win_rates[:, order]), results)

    @cached_property
    def _description(self) -> _Description:
        return _Description(
            rules=self.rules, members=[net.hash for net in self.members], weights=self.weights
        )

    @cached_property
    def id(self) -> str:
        """Scores compare only when this is the same."""
        search = self.rules.search
        identity = [
            *self._description.members,
            self.weights,
            search.visits,
            search.agent_lambda,
            self.rules.white_only,
        ]
        identity += [(opening.moves, opening.komi) for opening in self.rules.openings]
        return hashlib.sha256(repr(identity).encode()).hexdigest()[:8]

    @property
    def board(self) -> int:
        return self.members[0].architecture.board

    def matches(self, candidate: Net, games: int) -> list[Match]:
        if (size := candidate.architecture.board) != self.board:
            raise SaiError(f"the panel plays {self.board}x{self.board}, but the net plays {size}x{size}")
        return [self.rules.match(candidate, member, games) for member in self.members]

    def score(self, matches: Sequence[Match]) -> PanelScore:
        """`matches` are finished, and in the order of the members."""
        total, variance, games = 0.0, 0.0, 0
        for weight, match in zip(self.weights, matches, strict=True):
            result = Score.of(match.margins_in_order())
            smoothed = (result.share * result.games + 0.5) / (result.games + 1)  # a sweep is not certainty
            total += weight * result.share
            variance += weight**2 * smoothed * (1 - smoothed) / result.games
            games += result.games
        return PanelScore(total, Z_95 * math.sqrt(variance), sum(self.weights), games)

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for net in self.members:
            net.save(folder / f"{net.hash}.safetensors")
        if self.results:
            write_document(folder / "results.json", _Results(results=list(self.results)).model_dump())
        write_document(folder / "panel.json", self._description.model_dump())


def read_panel(folder: Path) -> Panel:
    document = read_document(folder / "panel.json")
    if document is None:
        raise SaiError(f"{folder} is not a panel: it has no panel.json")
    try:
        description = _Description.model_validate(document)
        results = _Results.model_validate(read_document(folder / "results.json") or {}).results
    except ValidationError as error:
        raise SaiError(f"the panel {folder} is damaged: {describe_invalid(error)}") from error
    members = [read_net(folder / f"{name}.safetensors") for name in description.members]
    if len(description.weights) != len(members):
        raise SaiError(f"{folder / 'panel.json'} is damaged: it needs one weight for each member")
    return Panel(description.rules, members, description.weights, results)


def shipped_panel(board: int) -> Path | None:
    return next(SHIPPED.glob(f"panel-{board}x{board}*"), None)


def shipped_panel_with_id(panel_id: str) -> Path | None:
    return next((folder for folder in SHIPPED.glob("panel-*") if read_panel(folder).id == panel_id), None)


def open_panel(name: Path) -> Panel:
    """A panel's folder, or the id of a shipped panel."""
    return read_panel(name if name.exists() else shipped_panel_with_id(str(name)) or name)


def panel_of_setting(config: Config, *stores: Path) -> Panel | None:
    """None if the run is to form its own. `stores` hold runs' own copies, which outlast what is shipped."""
    setting = config.evaluation.panel
    if (name := {"auto": shipped_panel(config.board), "own": None}.get(setting, Path(setting))) is None:
        return None
    panel = open_panel(next((store / name for store in stores if (store / name).exists()), name))
    if panel.board != config.board:
        raise SaiError(f"the panel plays {panel.board}x{panel.board}, and this run does not")
    return panel
