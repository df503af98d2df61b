"""Playing matches between nets in one process, with the workers' kernels and no Redis."""

import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol

from sai_common.base.arrays import Array
from sai_common.config import Config
from sai_common.config.selfplay import SelfPlayConfig
from sai_common.games.game import Game
from sai_common.net.file import Architecture
from sai_common.search.playout import seed_kernels
from sai_common.search.state import new_cache
from sai_common.selfplay.table import Table
from sai_common.strength.match import MOVE_CAP_PER_POINT, Match

_GAMES_AT_ONCE = 128
_NODES_AT_ONCE = 400_000

OnGame = Callable[[Match, int, Game], None]


class Evaluator(Protocol):
    """What a match needs of a back end."""

    architecture: Architecture

    def evaluate(self, packed: Array) -> Array: ...


def play_matches(
    matches: Sequence[Match],
    backends: Mapping[str, Evaluator],
    threads: int = 1,
    seed: int = 0,
    on_game: OnGame = lambda *_: None,
) -> None:
    """Play the missing games of `matches`, and record them there. `backends` is keyed by the nets' hashes."""
    board = next(iter(backends.values())).architecture.board
    config = Config(board=board, selfplay=SelfPlayConfig(move_cap_per_point=MOVE_CAP_PER_POINT))
    by_id, stopping = {match.id: match for match in matches}, threading.Event()
    waiting = deque(match.job(index) for match in matches for index in match.missing())
    visits = max(player.search.visits for match in matches for player in (match.first, match.second))
    slots = max(1, min(_GAMES_AT_ONCE, _NODES_AT_ONCE // visits, -(-len(waiting) // threads)))
    lock = threading.Lock()

    def play_table(number: int) -> None:
        seed_kernels((seed * threads + number) % 2**32)
        table = Table(config, slots, new_cache(config.points, 0))
        while (waiting or table.playing) and not stopping.is_set():
            with lock:
                while waiting and table.free_slots:
                    table.start(waiting.popleft())
            if parts := table.gather():
                table.absorb([backends[net].evaluate(planes) for net, planes in parts])
            for job, game in table.take_finished():
                assert job.pairing and game.black_area_lead is not None
                with lock:
                    by_id[job.pairing.match].record(job.pairing.index, game.black_area_lead - game.komi)
                    on_game(by_id[job.pairing.match], job.pairing.index, game)

    with ThreadPoolExecutor(threads) as pool:
        try:
            list(pool.map(play_table, range(threads)))
        finally:
            stopping.set()
