"""The engine's answers to the pages, as JSON. They are slow, and must run on one thread."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sai_common.arrays import Array
from sai_common.engine.levels import LEVELS
from sai_common.engine.loaded_net import Nets
from sai_common.engine.player import Player
from sai_common.engine.review.formats import page_data
from sai_common.engine.review.review import review_in_steps
from sai_common.engine.scoring import dead_stones
from sai_common.engine.scoring.result import count_game
from sai_common.engine.search import EvenSearch
from sai_common.go import sgf
from sai_common.go.record import COLOUR_LETTERS, format_result
from sai_common.go.vertices import format_vertex, parse_vertex
from sai_common.go.views import black_sign
from sai_common.search.agents import engine_search
from sai_services.web.requests import Count, Game, OwnGame, Record, Save

_VISITS_TIMES_POINTS, _LEAST_VISITS, _MOST_VISITS = (
    32_400,
    100,
    400,
)  # a large board is slow, and has many moves
_CANDIDATES, _VARIATION_MOVES = 5, 8


def _visits(size: int) -> int:
    return min(max(_VISITS_TIMES_POINTS // size**2, _LEAST_VISITS), _MOST_VISITS)


def _from_the_top_left(values: Array, size: int) -> list[float]:
    return list(values.astype(float).reshape(size, size)[::-1].round(2).ravel().tolist())


class Answers:
    """One method for each route of the pages."""

    def __init__(self, nets: Nets) -> None:
        self._nets = nets

    def position(self, game: Game) -> dict[str, Any]:
        board = game.position().board()
        return {
            "stones": board.as_letters(),
            "to_move": COLOUR_LETTERS[board.to_move],
            "is_over": board.passes >= 2,
        }

    def reply(self, game: OwnGame) -> dict[str, Any]:
        position = game.position()
        player = Player.at(position, self._nets.on_board(position.size), engine_search())
        player.set_level(LEVELS[game.start.level])
        player.resign_below = 0.0  # the count of a whole game gives the even komi
        move = player.play_own_move(position.to_move)
        assert move is not None
        return {"move": format_vertex(move, position.size)}

    def analysis(self, game: Game) -> dict[str, Any]:
        position = game.position()._replace(is_resumed=True)
        net, visits = self._nets.on_board(position.size), _visits(position.size)
        best, *others = EvenSearch(net, engine_search(), visits).run(position, visits)
        candidates = [
            {
                "variation": [format_vertex(move, net.size) for move in item.variation[:_VARIATION_MOVES]],
                "points_lost": round(max(0.0, best.mover_lead - item.mover_lead), 1),
            }
            for item in [best, *(other for other in others if other.visits > 1)][:_CANDIDATES]
        ]
        return {
            "black_lead": best.mover_lead * black_sign(position.to_move),
            "beta": best.beta,
            "candidates": candidates,
            "black_ownership": _from_the_top_left(
                dead_stones.black_ownership(net, position.board()), net.size
            ),
        }

    def count(self, game: Count) -> dict[str, Any]:
        position = game.position()
        net, board = self._nets.on_board(position.size), position.board()
        dead = None
        if game.dead is not None:
            toggled = [game.toggled] if game.toggled else []
            marked, changed = (
                [parse_vertex(vertex, net.size) for vertex in part] for part in (game.dead, toggled)
            )
            dead = board.chains_at(marked) ^ board.chains_at(changed)
        count = count_game(net, position, dead)
        return {
            "dead": [format_vertex(point, net.size) for point in np.flatnonzero(count.dead).tolist()],
            "black_ownership": _from_the_top_left(count.black_points, net.size),
            "black_margin": count.black_margin,
            "result": format_result(count.black_margin),
        }

    def sgf(self, game: Save) -> dict[str, Any]:
        position, names = game.position(), ["You", f"SAI ({LEVELS[game.start.level].name})"]
        properties = dict(zip(("PB", "PW") if game.start.colour == "B" else ("PW", "PB"), names, strict=True))
        properties |= {"RE": game.result} if game.result else {}
        data = sgf.format_steps(position.size, position.komi, position.rules, position.steps, properties)
        return {"sgf": data.decode()}

    def review(self, record: Record) -> Iterator[dict[str, Any]]:
        """Each part is the review with only the moves that are new."""
        game, sent = record.game(), 0
        for review in review_in_steps(self._nets.on_board(game.size), game, None, _visits(game.size)):
            yield page_data(replace(review, moves=review.moves[sent:])) | {"length": len(game.move_nodes)}
            sent = len(review.moves)
