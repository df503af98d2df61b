"""A table of games that are played in step: the leaves of all make a batch for the net."""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sai_common.base.arrays import Array, Record
from sai_common.base.errors import SaiError
from sai_common.config import Config
from sai_common.config.search import SearchConfig
from sai_common.games.game import PLY, Game
from sai_common.games.job import BEST, Job, Pairing, Progress
from sai_common.go import rules
from sai_common.go.state import BLACK
from sai_common.net.outputs import (
    new_outputs,
)
from sai_common.search.forest import nodes_needed, resized
from sai_common.search.playout import is_over, seed_kernels
from sai_common.search.state import (
    GAME,
    IDLE,
    MAX_CANDIDATES,
    NODE,
    OVER,
    PLAYING,
    SEARCH,
    Cache,
    Slots,
    new_agent,
    new_cache,
    new_leaves,
)
from sai_common.selfplay.game_loop import MAX_LEAVES_PER_GAME, advance_games, play_random_moves

_RELEASE_SHARE = 0.8
_NO_PROGRESS = Progress(ply_bytes=b"", policy_bytes=b"", resigner=0, playouts=0, evaluations=0)


class Work(NamedTuple):
    """Totals since the table was made. Reused visits are in none of them."""

    playouts: int
    evaluations: int
    cache_hits: int


def _self_play_settings(config: Config) -> Record:
    game = np.zeros(1, GAME)[0]
    settings = config.search.model_dump() | config.selfplay.model_dump()
    for name in set(GAME.names or ()) & set(settings):
        game[name] = settings[name]
    game["noise_concentration"] = config.search.noise_alpha * 361 / config.points
    game["resign_below"] = config.selfplay.resign_below or -1.0
    game["black_agent"] = game["white_agent"] = new_agent(config.search, config.net.head, config.net.planes)
    return game


class Table:
    """Games in slots. `gather` and `absorb` take turns, with the net between them."""

    def __init__(self, config: Config, slot_count: int, cache: Cache) -> None:
        self._config, self._cache = config, cache
        self._self_play = _self_play_settings(config)
        self._leaves = new_leaves(config.points, slot_count * MAX_LEAVES_PER_GAME)
        self._slots = Slots(
            np.zeros(slot_count, GAME),
            np.zeros(slot_count, SEARCH),
            np.zeros((slot_count, 0), NODE),
            np.zeros((slot_count, 0, config.points + 1), np.float32),
            np.zeros((slot_count, config.move_cap), PLY),
            np.zeros((slot_count, config.move_cap, config.points + 1), np.uint16),
        )
        self._free = list(
            range(slot_count)
        )  # a heap: the lowest slots are used, so the others take no memory
        self._playing: dict[int, tuple[Job, list[int]]] = {}
        self.planes_of_nets = {BEST: config.net.planes}
        """By name, in the order of the agents' numbers."""
        self._order: Array | None = None
        self._outputs = new_outputs(0, config.points)
        self._past_work = np.zeros(3, np.int64)

    @property
    def free_slots(self) -> int:
        return len(self._free)

    @property
    def playing(self) -> int:
        return len(self._playing)

    @property
    def has_matches(self) -> bool:
        return len(self.planes_of_nets) > 1

    def work(self) -> Work:
        current = [self._slots.searches[name].sum() for name in Work._fields]
        return Work(*(self._past_work + current).tolist())

    def start(self, job: Job) -> None:
        """Raises SaiError, and changes nothing, if the job cannot be played."""
        slot = self._free[0]
        search, game = self._slots.searches[slot], self._slots.games[slot]
        opening = self._set_up_board(search["board"], job)
        plies, policies = self._replay(search["board"], job)
        players = (job.pairing.black, job.pairing.white) if job.pairing else ()
        needs = [nodes_needed(player.search, player.search.visits) for player in players]
        self._reserve_nodes(
            max(needs, default=nodes_needed(self._config.search, int(self._self_play["visits"][BLACK])))
        )
        self._slots.games[slot] = self._self_play
        search["barred_until_ply"] = 0
        if job.pairing:
            self._seat_match(game, job.pairing)
        else:
            no_pass_plies = int(self._config.selfplay.no_pass_per_point * self._config.points)
            search["barred_until_ply"][:, self._config.points] = no_pass_plies
        search["agent"] = game["black_agent" if search["board"]["to_move"] == BLACK else "white_agent"]
        search["komi"], search["move_cap"] = job.komi or 0.0, self._config.move_cap
        search["node_count"], search["halving"], search["noisy_root"] = 0, False, False
        search["cached"] = not job.pairing and len(self._cache.keys) > 0
        game["needs_komi"], game["may_resign"], game["first_ply"] = (
            job.komi is None,
            job.may_resign,
            len(opening),
        )
        self._slots.plies[slot, : len(plies)], self._slots.policies[slot, : len(policies)] = plies, policies
        game["trained_count"], game["resigner"] = len(policies), job.progress.resigner if job.progress else 0
        game["status"] = OVER if is_over(search["board"], self._config.move_cap) else PLAYING
        self._playing[heapq.heappop(self._free)] = job, opening

    def _set_up_board(self, board: Record, job: Job) -> list[int]:
        rules.clear(board, self._config.board)
        if (played := rules.play_checked(board, np.array(job.moves, np.int16))) < len(job.moves):
            raise SaiError(f"move {played + 1} of job {job.id} is illegal")
        random_moves = np.zeros(job.random_moves, np.int16)
        play_random_moves(board, random_moves)
        return [*job.moves, *random_moves.tolist()]

    def _replay(self, board: Record, job: Job) -> tuple[Array, Array]:
        """Another worker's plies and policy targets, as far as today's cap on moves allows."""
        progress = job.progress or _NO_PROGRESS
        try:
            plies = np.frombuffer(progress.ply_bytes, PLY)[: max(self._config.move_cap - board["ply"], 0)]
            targets = np.frombuffer(progress.policy_bytes, "<u2").reshape(-1, self._config.points + 1)
        except ValueError as error:
            raise SaiError(f"the progress of job {job.id} does not fit the board") from error
        trained = np.count_nonzero(plies["trained"])
        if trained > len(targets) or rules.play_checked(board, plies["move"].copy()) < len(plies):
            raise SaiError(f"the progress of job {job.id} has an illegal move, or lacks a target")
        return plies, targets[:trained]

    def _seat_match(self, game: Record, pairing: Pairing) -> None:
        """Matches have no noise, sampling, cheap moves or resignation, and no tree is shared."""
        for colour, player in (("black", pairing.black), ("white", pairing.white)):
            self.planes_of_nets[player.net] = player.planes
            net = list(self.planes_of_nets).index(player.net)
            game[f"{colour}_agent"] = new_agent(player.search, player.head, player.planes, net)
        game["visits"] = (0, pairing.black.search.visits, pairing.white.search.visits)
        game["noise_share"], game["sampled_moves"], game["settled_search_share"] = 0, 0, 1
        game["resign_below"], game["reuse_tree"], game["pass_tolerance"] = -1, False, 0

    def set_visits(self, visits: int) -> None:
        """For self-play, from each game's next move on. A Gumbel root grows wider as well as deeper."""
        usual, games = self._config.search, self._slots.games
        self._reserve_nodes(nodes_needed(usual, visits))
        moves = min(round(usual.gumbel_moves * math.sqrt(max(visits / usual.visits, 1))), MAX_CANDIDATES)
        slots = [slot for slot, (job, _) in self._playing.items() if not job.pairing]
        self._self_play["visits"] = games["visits"][slots] = visits
        for agent in ("black_agent", "white_agent"):
            self._self_play[agent]["gumbel_moves"] = games[agent]["gumbel_moves"][slots] = moves

    def _reserve_nodes(self, needed: int) -> None:
        needed = max(needed, self._config.selfplay.cheap_visits + 1)
        if needed > self._slots.nodes.shape[1]:
            self._slots = resized(self._slots, needed, self._playing)

    def release_nodes(self) -> None:
        """Give back the memory of searches that were deeper than today's. Matches keep theirs."""
        slots, playing = self._slots, list(self._playing)
        visits, left = int(self._self_play["visits"][BLACK]), slots.games["playouts_left"][playing].clip(0)
        under_way = (slots.searches["node_count"][playing] + left).max(initial=0) + visits + 1
        needed = max(
            int(under_way), nodes_needed(self._config.search, visits), self._config.selfplay.cheap_visits + 1
        )
        if not self.has_matches and needed < _RELEASE_SHARE * slots.nodes.shape[1]:
            self._slots = resized(slots, needed, playing)

    def gather(self) -> list[tuple[str, Array]]:
        """Play on until every game needs a net. Returns each net's name with its packed positions."""
        outputs, self._outputs = self._outputs, self._outputs[:0]
        answered = self._leaves.tickets[: len(outputs)].copy()
        count = advance_games(self._slots, answered, outputs, self._leaves, self._cache)
        planes, self._order = self._leaves.planes[:count], None
        if count == 0 or not self.has_matches:
            return [(BEST, planes)] if count else []
        nets = self._leaves.tickets["net"][:count]
        self._order = np.argsort(nets, kind="stable")
        names = list(self.planes_of_nets)
        return [(names[net], planes[nets == net]) for net in np.unique(nets)]

    def absorb(self, outputs: Sequence[Array]) -> None:
        """Take the nets' answers, in the order of `gather`. The next `gather` uses them."""
        joined = np.concatenate(outputs)
        if self._order is not None:
            joined[self._order] = joined.copy()
        self._outputs = joined

    def take_finished(self) -> list[tuple[Job, Game]]:
        finished = [self._take(int(slot)) for slot in np.flatnonzero(self._slots.games["status"] == OVER)]
        if self.has_matches and finished and not any(job.pairing for job, _ in self._playing.values()):
            self.planes_of_nets = {BEST: self._config.net.planes}
        return finished

    def abandon_matches(self) -> list[Job]:
        """In place of `absorb`: drop the match games, and start the others' current searches again."""
        abandoned = [self._take(slot)[0] for slot, (job, _) in list(self._playing.items()) if job.pairing]
        self._slots.games["searching"] = False
        for name in ("node_count", "halving", "noisy_root"):
            self._slots.searches[name] = 0
        return abandoned

    def adjourn(self) -> None:
        """Each game stops once its next move is played."""
        self._slots.games["adjourns"] = True

    @property
    def is_searching(self) -> bool:
        return bool((self._slots.games["status"] == PLAYING).any())

    def unfinished(self) -> list[Job]:
        """Jobs with which any worker can go on. Only the searches under way are lost."""
        jobs = []
        for slot, (job, opening) in self._playing.items():
            search, game = self._slots.searches[slot], self._slots.games[slot]
            komi = None if game["needs_komi"] else float(search["komi"])
            progress = self._progress(slot, int(game["playouts_of_moves"]))
            jobs.append(
                job.model_copy(
                    update={"moves": opening, "random_moves": 0, "komi": komi, "progress": progress}
                )
            )
        return jobs

    def _progress(self, slot: int, own_playouts: int) -> Progress:
        (job, opening), search, game = (
            self._playing[slot],
            self._slots.searches[slot],
            self._slots.games[slot],
        )
        earlier = job.progress or _NO_PROGRESS
        return Progress(
            ply_bytes=self._slots.plies[slot, : search["board"]["ply"] - len(opening)].tobytes(),
            policy_bytes=self._slots.policies[slot, : game["trained_count"]].tobytes(),
            resigner=int(game["resigner"]),
            playouts=earlier.playouts + own_playouts,
            evaluations=earlier.evaluations + int(search["evaluations"]),
        )

    def _take(self, slot: int) -> tuple[Job, Game]:
        search, game = self._slots.searches[slot], self._slots.games[slot]
        progress, (job, opening) = self._progress(slot, int(search["playouts"])), self._playing.pop(slot)
        record = Game(
            id=job.id,
            family=job.family or job.id,
            parent=job.parent,
            depth=job.depth,
            board=self._config.board,
            komi=float(search["komi"]),
            opening=opening,
            black_area_lead=None if game["resigned"] else rules.black_area_lead(search["board"]),
            **dict(progress),
        )
        for index, name in enumerate(Work._fields):
            self._past_work[index] += search[name]
            search[name] = 0
        game["status"] = IDLE
        heapq.heappush(self._free, slot)
        return job, record


def compile_kernels() -> None:
    """Play a tiny game, so that every kernel is compiled, or loaded from the cache, before it is needed."""
    config = Config(board=2, search=SearchConfig(visits=2))
    table, answer = Table(config, 1, new_cache(config.points, 0)), new_outputs(1, config.points) + 1
    table.start(Job(id="warm-up"))
    seed_kernels(0)
    while table.gather():
        table.absorb([answer])
    table.take_finished()
