"""Running the games of `sai match`: two nets in the arena, or outside engines under a referee."""

import contextlib
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from sai_common.config.processes import BackendName
from sai_common.config.search import SearchConfig
from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.player import Player
from sai_common.games.game import Game
from sai_common.go.steps import alternating
from sai_common.match.referee import Contestant, Outcome, OutsideEngine, OwnEngine, play_game, split_command
from sai_common.net.backends import load_backend
from sai_common.net.file import Net
from sai_common.run.locate import net_file, open_net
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


@dataclass(frozen=True)
class Contest:
    """The games between two sides, in pairs with colours swapped."""

    first: Side
    second: Side
    size: int
    openings: Sequence[Opening]
    games: int
    search: SearchConfig
    backend: BackendName = "auto"
    threads: int = 1
    seed: int = 0

    def opening(self, index: int) -> Opening:
        return self.openings[index // 2 % len(self.openings)]

    def play(self, on_game: Callable[[], None] = lambda: None) -> list[Outcome]:
        """The first side is Black in the even games."""
        if isinstance(self.first, Net) and isinstance(self.second, Net):
            return self._play_in_arena(self.first, self.second, on_game)
        with contextlib.ExitStack() as stack:
            pair, outcomes = [self._seat(side, stack) for side in (self.first, self.second)], []
            for index in range(self.games):
                opening, black, white = self.opening(index), pair[index % 2], pair[1 - index % 2]
                outcomes.append(play_game(black, white, self.size, opening.komi, alternating(opening.moves)))
                on_game()
        return outcomes

    def _seat(self, side: Side, stack: contextlib.ExitStack) -> Contestant:
        if isinstance(side, Net):
            return OwnEngine(
                Player(
                    LoadedNet(side, self.size, self.threads, self.backend), self.search, self.search.visits
                )
            )
        return stack.enter_context(contextlib.closing(OutsideEngine(side, self.size)))

    def _play_in_arena(self, first: Net, second: Net, on_game: Callable[[], None]) -> list[Outcome]:
        outcomes = {}

        def note(_: Match, index: int, game: Game) -> None:
            outcomes[index] = Outcome((game.black_area_lead or 0) - game.komi, alternating(game.moves))
            on_game()

        players = entrant(first, self.search), entrant(second, self.search)
        match = Match(first=players[0], second=players[1], openings=list(self.openings), games=self.games)
        backends = {net.hash: load_backend(net.on_board(self.size), self.backend) for net in (first, second)}
        play_matches([match], backends, self.threads, self.seed, note)
        return [outcomes[index] for index in range(self.games)]
