"""Running the games of `sai match`: two nets in the arena, or outside engines under a referee."""

import contextlib
import math
import shutil
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sai_common.base.arrays import Array
from sai_common.config.processes import BackendName
from sai_common.config.search import SearchConfig
from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.player import Player
from sai_common.games.game import Game
from sai_common.go.steps import alternating
from sai_common.match.referee import (
    Contestant,
    Outcome,
    OutsideEngine,
    OwnEngine,
    Timed,
    play_game,
    split_command,
)
from sai_common.net.backends import load_backend
from sai_common.net.backends.backend import Backend
from sai_common.net.file import Net
from sai_common.run.locate import net_file, open_net
from sai_common.search.agents import match_search
from sai_common.selfplay.table import compile_kernels
from sai_common.strength.arena import play_matches
from sai_common.strength.match import Match, Opening, entrant

Side = Net | str
"""A net, or the command line of a GTP engine."""


def open_side(name: str) -> Side:
    if name.startswith("gtp:"):
        return name.removeprefix("gtp:")
    with contextlib.suppress(ValueError, IndexError, OSError):
        program, *arguments = split_command(name)
        if shutil.which(program) and (arguments or not Path(name).exists()):
            return name
    return open_net(name)


def files_of(name: str) -> list[Path]:
    """That a side may read: its net, or any word of an engine's command."""
    with contextlib.suppress(ValueError):
        words = split_command(name.removeprefix("gtp:"))
        return [net_file(name), *(Path(word.rpartition("=")[2]) for word in words)]
    return [net_file(name)]


class Played(NamedTuple):
    """The first side is Black in the even games."""

    outcomes: list[Outcome]
    seconds_per_move: list[float]
    """Of each side."""


class _TimedBackend:
    def __init__(self, backend: Backend) -> None:
        self.architecture, self._backend, self.durations_s = backend.architecture, backend, list[float]()

    def evaluate(self, packed: Array) -> Array:
        start_s, outputs = time.thread_time(), self._backend.evaluate(packed)
        self.durations_s.append(time.thread_time() - start_s)
        return outputs


@dataclass(frozen=True)
class Contest:
    """The games between two sides, in pairs with colours swapped."""

    sides: tuple[Side, Side]
    visits: tuple[int | None, int | None]
    """None leaves it to the clock."""
    size: int
    openings: Sequence[Opening]
    games: int
    agent_lambda: float = 0.5
    seconds: float | None = None
    """A move, for each side."""
    backend: BackendName = "auto"
    threads: int = 1
    seed: int = 0

    def opening(self, index: int) -> Opening:
        return self.openings[index // 2 % len(self.openings)]

    def _search(self, place: int) -> SearchConfig:
        return match_search(self.visits[place] or 1, self.agent_lambda)

    def play(self, on_game: Callable[[], None] = lambda: None) -> Played:
        nets = [side for side in self.sides if isinstance(side, Net)]
        if len(nets) == 2 and not self.seconds:
            return self._play_in_arena(nets, on_game)
        with contextlib.ExitStack() as stack:
            pair, outcomes = [Timed(self._seat(place, stack)) for place in (0, 1)], []
            for index in range(self.games):
                opening, black, white = self.opening(index), pair[index % 2], pair[1 - index % 2]
                outcomes.append(play_game(black, white, self.size, opening.komi, alternating(opening.moves)))
                on_game()
        return Played(outcomes, [side.seconds / max(side.moves, 1) for side in pair])

    def _seat(self, place: int, stack: contextlib.ExitStack) -> Contestant:
        if not isinstance(side := self.sides[place], Net):
            return stack.enter_context(contextlib.closing(OutsideEngine(side, self.size, self.seconds)))
        player = Player(
            LoadedNet(side, self.size, self.threads, self.backend), self._search(place), self.visits[place]
        )
        player.warm_up()
        player.most_seconds = self.seconds or math.inf
        return OwnEngine(player)

    def _play_in_arena(self, nets: list[Net], on_game: Callable[[], None]) -> Played:
        """Games run in step, so a side's time is its net's CPU time, plus a share of the rest by visits."""
        outcomes, plies = {}, []

        def note(_: Match, index: int, game: Game) -> None:
            outcomes[index] = Outcome((game.black_area_lead or 0) - game.komi, alternating(game.moves))
            plies.append(len(game.plies))
            on_game()

        first, second = (entrant(net, self._search(place)) for place, net in enumerate(nets))
        match = Match(first=first, second=second, openings=list(self.openings), games=self.games)
        backends = {
            net.hash: _TimedBackend(load_backend(net.on_board(self.size), self.backend)) for net in nets
        }
        compile_kernels()
        start_s = time.process_time()
        play_matches([match], backends, self.threads, self.seed, note)
        # One net on both sides is shared like the search.
        net_s = [sum(backends[net.hash].durations_s) * (len(backends) == 2) for net in nets]
        shared_s, visits = (
            time.process_time() - start_s - sum(net_s),
            [first.search.visits, second.search.visits],
        )
        seconds = [own_s + shared_s * own / sum(visits) for own_s, own in zip(net_s, visits, strict=True)]
        return Played(
            [outcomes[index] for index in range(self.games)],
            [2 * one / max(sum(plies), 1) for one in seconds],
        )
