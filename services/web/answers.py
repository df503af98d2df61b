"""The answers to the pages about one position, as JSON. Those that search are jobs of an Engine."""

from dataclasses import asdict
from typing import Any

from sai_common.base.arrays import Array
from sai_common.engine.levels import LEVELS
from sai_common.engine.player import Player
from sai_common.engine.scoring import dead_stones
from sai_common.engine.scoring.result import count_game
from sai_common.engine.search import EvenSearch
from sai_common.go.records.sgf import format_steps
from sai_common.go.steps import format_result
from sai_common.go.vertices import format_vertex, parse_vertex
from sai_common.go.views import black_sign
from sai_common.review.choices import choices
from sai_common.search.agents import engine_search
from sai_services.web.engines import Engine
from sai_services.web.requests import Count, Game, Save
from sai_services.web.tally import tally, vertices

_VISITS_TIMES_POINTS, _LEAST_VISITS, _MOST_VISITS = 32_400, 100, 400


def visits_on(size: int) -> int:
    """A large board is slow, and has many moves."""
    return min(max(_VISITS_TIMES_POINTS // size**2, _LEAST_VISITS), _MOST_VISITS)


def _from_the_top_left(values: Array, size: int) -> list[float]:
    return list(values.astype(float).reshape(size, size)[::-1].round(2).ravel().tolist())


def sgf(game: Save) -> dict[str, Any]:
    end, names = game.position(), ["You", f"SAI ({LEVELS[game.start.level].name})"]
    properties = dict(zip(("PB", "PW") if game.start.colour == "B" else ("PW", "PB"), names, strict=True))
    properties |= {"RE": game.result} if game.result else {}
    return {"sgf": format_steps(end.size, end.komi, end.rules, end.steps, properties, end.handicap).decode()}


def reply(engine: Engine, game: Game) -> dict[str, Any]:
    now = game.position()
    player = Player.at(now, engine.net(now.size), engine_search())
    player.set_level(LEVELS[game.start.level])
    player.resign_below = 0.0  # the count of a whole game gives the even komi
    move = player.play_own_move(now.to_move)
    assert move is not None
    return {"move": format_vertex(move, now.size)}


def analysis(engine: Engine, game: Game) -> dict[str, Any]:
    now = game.position()._replace(is_resumed=True)
    net, visits = engine.net(now.size), visits_on(now.size)
    best, *_ = found = EvenSearch(net, engine_search(), visits).run(now, visits)
    return {
        "black_lead": best.mover_lead * black_sign(now.to_move),
        "beta": best.beta,
        "candidates": [asdict(one) for one in choices(found, net.size)],
        "black_ownership": _from_the_top_left(dead_stones.black_ownership(net, now.board()), net.size),
    }


def count(engine: Engine, game: Count) -> dict[str, Any]:
    end = game.position()
    net, board = engine.net(end.size), end.board()
    dead = None if game.dead is None else board.chains_at([parse_vertex(one, net.size) for one in game.dead])
    counted = count_game(net, end, dead)
    return tally(end, counted) | {
        "dead": vertices(counted.dead, net.size),
        "black_ownership": _from_the_top_left(counted.black_points, net.size),
        "black_margin": counted.black_margin,
        "result": format_result(counted.black_margin),
    }
