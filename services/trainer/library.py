"""The games that the trainer has: on disk, in the windows, and by id."""

import threading
from collections import OrderedDict, deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sai_common.base.arrays import Array
from sai_common.config import Config
from sai_common.games.game import Game
from sai_common.run.schedule import window_size
from sai_common.run.store import GameStore, OnDamage, Totals
from sai_services.trainer.samples import is_held_out, make_samples
from sai_services.trainer.window import Window

_REMEMBERED_IDS = 100_000
_IDS_AFTER_RESTART = 10_000
_SAMPLE_GAMES = 3


class Library:
    """The stored games, and the samples that can be drawn from them. One thread may add while others draw."""

    def __init__(self, folder: Path, config: Config) -> None:
        self._config, self._settings = config, config.training
        self.store = GameStore(folder)
        self.training = Window(config, self._settings.window_max)
        self.held_out = Window(config, max(1, int(self._settings.window_max * self._settings.held_out_share)))
        self._ids: OrderedDict[str, None] = OrderedDict()
        self._recent: deque[Game] = deque(maxlen=_SAMPLE_GAMES)
        self._lock = threading.Lock()
        self.totals = Totals()
        """Of the games whose samples can be drawn. While games are added, the store's run ahead."""

    def _spans_a_restart_s_needs(self, then: Totals, now: Totals) -> bool:
        positions = window_size(now.positions, self._config) / (1 - self._settings.held_out_share)
        return now.positions - then.positions >= positions and now.games - then.games >= _IDS_AFTER_RESTART

    def delete_old_games(self) -> int:
        """Under `retention.games`. Returns the number of files."""
        if not (kept := self._config.retention.games):
            return 0
        return self.store.delete_oldest(
            lambda then, now: now.games - then.games >= kept and self._spans_a_restart_s_needs(then, now)
        )

    def restore(self, on_damage: OnDamage) -> None:
        for game in self.store.restore(self._spans_a_restart_s_needs, on_damage):
            self._remember(game, self.samples_of(game))
        self.totals = self.store.totals

    def samples_of(self, game: Game, unstored_positions: int = 0) -> Array:
        """Its targets depend on the run's positions up to its own last, so a restart gives the same ones."""
        return make_samples(game, self._config, self.store.totals.positions + unstored_positions)

    def __contains__(self, game_id: str) -> bool:
        return game_id in self._ids

    def add(self, games: Sequence[tuple[Game, Array]]) -> None:
        """Each with its samples. They are on disk when this returns."""
        self.store.append([game for game, _ in games])
        with self._lock:
            for game, samples in games:
                self._remember(game, samples)
            self.totals = self.store.totals

    def _remember(self, game: Game, samples: Array) -> None:
        (self.held_out if is_held_out(game, self._settings.held_out_share) else self.training).add(samples)
        self._ids[game.id] = None
        if len(self._ids) > _REMEMBERED_IDS:
            self._ids.popitem(last=False)
        if game.parent is None:
            self._recent.append(game)

    @property
    def window_positions(self) -> int:
        return min(window_size(self.totals.positions, self._config), len(self.training))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        with self._lock:
            return self.training.draw(count, self.window_positions, rng)

    def draw_held_out(self, count: int, rng: np.random.Generator) -> Array:
        """From the same span of time as the training window."""
        share = self._settings.held_out_share
        with self._lock:
            return self.held_out.draw(count, int(self.window_positions * share / (1 - share)), rng)

    def sample_games(self) -> list[dict[str, Any]]:
        fields = {"id", "komi", "generation", "black_area_lead", "resigner"}
        with self._lock:
            return [game.model_dump(include=fields) | {"moves": game.moves} for game in self._recent]
