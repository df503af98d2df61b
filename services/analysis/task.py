"""The analysis of one turn, and its replies."""

import math
import time
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from sai_common.base.arrays import Array
from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.scoring import dead_stones
from sai_common.engine.search import EvenSearch
from sai_common.go.state import BLACK, WHITE
from sai_common.go.steps import COLOUR_LETTERS
from sai_common.go.vertices import format_vertex
from sai_common.go.views import black_sign
from sai_common.search.agents import engine_search
from sai_common.search.search_tree import Candidate
from sai_services.analysis.queries import Query

_LEAST_OWNERSHIP = 0.001  # KaTrain cannot draw a stone whose ownership is exactly 0
_SELECTION_STEP = 0.99


def _selection_values(candidates: Sequence[Candidate]) -> list[float]:
    """On the scale of visits, and falling with the order: programs play the move that has the highest."""
    values, ceiling = list[float](), float(max((item.visits for item in candidates), default=0) or 1)
    for item in candidates:
        values.append(min(float(item.visits), ceiling) if values else ceiling)
        ceiling = values[-1] * _SELECTION_STEP
    return [round(value, 6) for value in values]


class Task:
    """The search of one turn of a query."""

    def __init__(self, net: LoadedNet, query: Query, turn: int) -> None:
        self._net, self._query, self._position = net, query, query.position(turn)
        self._search = EvenSearch(net, engine_search(), query.settings.visits)
        self._search.look_at(self._position)
        self._seconds_left = math.inf if query.settings.max_time is None else query.settings.max_time
        self._report_every_s = query.request.report_during_search_every or math.inf
        self._next_report_s = time.monotonic() + self._report_every_s
        view = query.settings.report_analysis_winrates_as[0]
        self._viewer = {"B": BLACK, "W": WHITE}.get(view, self._position.to_move)
        self._ownership = cache(self._ownership_after)

    def think(self, seconds: float) -> bool:
        """Returns whether there is more to do."""
        start_s, has_more = time.monotonic(), True
        while has_more and time.monotonic() - start_s < min(seconds, self._seconds_left):
            has_more = self._search.think(self._query.settings.visits)
        self._seconds_left -= time.monotonic() - start_s
        return has_more and self._seconds_left > 0

    def take_report_turn(self) -> bool:
        if is_due := time.monotonic() >= self._next_report_s:
            self._next_report_s = time.monotonic() + self._report_every_s
        return is_due

    def _from_the_top_left(self, values: Array) -> list[float]:
        rows = values.astype(float).reshape(self._net.size, self._net.size)[::-1]
        return list(rows.round(6).ravel().tolist())

    def _ownership_after(self, move: int | None) -> list[float]:
        owned = dead_stones.black_ownership_after(self._net, self._position, move) * black_sign(self._viewer)
        return self._from_the_top_left(np.where(np.abs(owned) < _LEAST_OWNERSHIP, _LEAST_OWNERSHIP, owned))

    def _values(self, item: Candidate) -> dict[str, float]:
        sign = black_sign(self._viewer) * black_sign(self._position.to_move)
        lead = sign * item.mover_lead if self._net.knows_komi else 0.0
        win_rate, bound = (0.5 + sign * (rate - 0.5) for rate in (item.mover_win_rate, item.least_win_rate))
        values = {"winrate": win_rate, "lcb": bound, "utility": 2 * win_rate - 1, "utilityLcb": 2 * bound - 1}
        values |= {"scoreLead": lead, "scoreMean": lead, "scoreSelfplay": lead, "scoreStdev": item.deviation}
        return {name: round(value, 6) for name, value in values.items()}

    def _move_info(self, order: int, item: Candidate) -> dict[str, Any]:
        request, length = self._query.request, 1 + self._query.request.analysis_pv_len
        line = [format_vertex(move, self._net.size) for move in item.variation[:length]]
        visits = max(item.visits, 1)  # programs divide by it
        info: dict[str, Any] = {"move": line[0], "order": order, "pv": line, "prior": round(item.prior, 6)}
        info |= self._values(item) | dict.fromkeys(("visits", "edgeVisits", "weight", "edgeWeight"), visits)
        if request.include_pv_visits:
            info["pvVisits"] = info["pvEdgeVisits"] = list(item.variation_visits[:length]) or [visits]
        if request.include_moves_ownership:
            info["ownership"] = self._ownership(item.move)
        return info

    def results(self) -> dict[str, Any]:
        request, (best, *others) = self._query.request, self._search.candidates()
        searched = [best, *(item for item in others if item.visits)]
        shown = [item for item in searched if not self._search.tree.is_barred(item.move)]
        root = {"visits": self._search.visits, "currentPlayer": COLOUR_LETTERS[self._position.to_move]}
        results: dict[str, Any] = {
            "rootInfo": root | self._values(best),
            "moveInfos": [
                self._move_info(order, item) | {"playSelectionValue": value}
                for order, (item, value) in enumerate(zip(shown, _selection_values(shown), strict=True))
            ],
        }
        if request.include_ownership:
            results["ownership"] = self._ownership(None)
        if request.include_policy:
            board = self._position.board()
            policy = np.where(board.legal_moves(), self._net.policy(board), -1)
            results["policy"] = [*self._from_the_top_left(policy[:-1]), round(float(policy[-1]), 6)]
        return results
