"""Games in this process: matches between nets, and self-play."""

from collections.abc import Iterable, Sequence

from sai_common.base.cores import usable_cores
from sai_common.config import Config
from sai_common.config.loading import new_config
from sai_common.games.game import Game
from sai_common.games.job import Job
from sai_common.net.backends import load_backend
from sai_common.net.file import Net
from sai_common.search.agents import match_search
from sai_common.search.playout import seed_kernels
from sai_common.search.state import new_cache
from sai_common.selfplay.table import Table
from sai_common.strength.arena import play_matches
from sai_common.strength.match import Match, Opening, entrant

_GAMES_AT_ONCE = 128


def play_all(matches: Sequence[Match], nets: Iterable[Net], seed: int = 0) -> None:
    play_matches(matches, {net.hash: load_backend(net) for net in nets}, usable_cores(), seed)


def first_margins(first: Net, second: Net, openings: list[Opening], visits: int) -> list[float]:
    """Each opening is played twice, with colours swapped."""
    search = match_search(visits)
    match = Match(
        first=entrant(first, search),
        second=entrant(second, search),
        openings=openings,
        games=2 * len(openings),
    )
    play_all([match], (first, second))
    return match.margins_in_order()


def default_config(net: Net) -> Config:
    shape = net.architecture.model_dump(include={"head", "planes"}) | {"tied": False}
    return new_config(None, {"board": net.architecture.board, "net": shape})


def self_play(net: Net, jobs: Sequence[Job], seed: int = 0, visits: int | None = None) -> list[Game]:
    """Games as the default preset plays them, in the order of `jobs`."""
    config, backend, waiting = default_config(net), load_backend(net), list(reversed(jobs))
    table, finished = Table(config, _GAMES_AT_ONCE, new_cache(config.points, 0)), dict[str, Game]()
    if visits:
        table.set_visits(visits)
    seed_kernels(seed)
    while waiting or table.playing:
        while waiting and table.free_slots:
            table.start(waiting.pop())
        if parts := table.gather():
            table.absorb([backend.evaluate(planes) for _, planes in parts])
        finished |= {job.id: game for job, game in table.take_finished()}
    return [finished[job.id] for job in jobs]
