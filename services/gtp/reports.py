"""The requests and report lines of lz-analyze and kata-analyze."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.engine.position import Bar
from sai_common.engine.raw import RawView
from sai_common.engine.search import GameSearch
from sai_common.go.vertices import format_vertex, parse_vertex, rectangle
from sai_common.go.views import black_sign
from sai_common.search.search_tree import Candidate
from sai_services.gtp.protocol import parse_colour, parse_count, parse_number

_DEFAULT_INTERVAL_S = 0.5
_TRUSTED_VISIT_SHARE = 0.05
_FLAGS = {
    "ownership": "ownership",
    "rootinfo": "root_info",
    "movesownership": "moves_ownership",
    "pvvisits": "pv_visits",
    "pvedgevisits": "pv_edge_visits",
}
# Ownership is the net's own and not a search's, so it has no deviation. Programs do without these.
_IGNORED_KEYS = ("ownershipstdev", "movesownershipstdev")


@dataclass
class Request:
    """The options of one analysis command."""

    colour: int
    interval_s: float = _DEFAULT_INTERVAL_S
    min_moves: int = 1
    max_moves: int = 1000
    ownership: bool = False
    root_info: bool = False
    moves_ownership: bool = False
    pv_visits: bool = False
    pv_edge_visits: bool = False
    bars: list[Bar] = field(default_factory=list)


def format_move(move: int | None, size: int) -> str:
    return "resign" if move is None else format_vertex(move, size)


def _moves(text: str, size: int) -> set[int]:
    """Vertices such as `C3,pass`, and rectangles such as `A1:C3`."""
    moves = set()
    for part in text.split(","):
        corners = [parse_vertex(vertex, size) for vertex in part.split(":") if vertex]
        moves |= {min(point, size * size) for point in rectangle(corners, size)}
    return moves


def parse_request(arguments: list[str], to_move: int, size: int) -> Request:
    words, request = [word.lower() for word in arguments], Request(to_move)
    allowed: dict[tuple[int, int], set[int]] = {}
    if words and words[0] in ("b", "w", "black", "white"):
        request.colour = parse_colour(words.pop(0))
    if words and words[0][0] in "0123456789.":
        words.insert(0, "interval")
    while words:
        key = words.pop(0)
        count = 3 if key in ("allow", "avoid") else 1
        if len(words) < count:
            raise SaiError(f"syntax error: {key:.20} lacks a value")
        values, words = words[:count], words[count:]
        if count == 3:
            colour, plies = parse_colour(values[0]), parse_count(values[2], 1)
            moves = _moves(values[1].replace("resign", ""), size)
            if key == "allow":
                allowed.setdefault((colour, plies), set()).update(moves)
            else:
                request.bars.append(Bar(colour, tuple(sorted(moves)), plies))
        else:
            _set_option(request, key, values[0])
    is_region = len({colour for colour, _ in allowed}) == 2  # either player could also play elsewhere
    for (colour, plies), moves in allowed.items():
        request.bars.append(Bar(colour, tuple(sorted(set(range(size * size + 1)) - moves)), plies, is_region))
    return request


def _set_option(request: Request, key: str, value: str) -> None:
    if key == "interval":
        request.interval_s = parse_number(value) / 100 or _DEFAULT_INTERVAL_S
    elif key == "minmoves":
        request.min_moves = parse_count(value)
    elif key == "maxmoves":
        request.max_moves = parse_count(value, 1)
    elif key in _FLAGS and value in ("true", "false"):
        setattr(request, _FLAGS[key], value == "true")
    elif key not in _IGNORED_KEYS:
        raise SaiError(f"syntax error: cannot read {key:.20} {value:.20}")


def _shown(candidates: Sequence[Candidate], request: Request) -> list[Candidate]:
    """Sabaki graphs the highest win rate and lead of any move, so none is shown above the best move's.

    A move that only looks better for its few visits is held back.
    """
    shown = []
    for order, item in enumerate(candidates):
        best = candidates[0]
        capped = replace(
            item,
            mover_win_rate=min(item.mover_win_rate, best.mover_win_rate),
            mover_lead=min(item.mover_lead, best.mover_lead),
        )
        is_searched = item.visits > max(1, _TRUSTED_VISIT_SHARE * best.visits)
        if order < max(1, request.min_moves) or is_searched or (item.visits and capped == item):
            shown.append(capped)
    return shown[: request.max_moves]


def _lz_fields(item: Candidate, colour: int, knows_komi: bool) -> str:
    fields = f"winrate {round(1e4 * item.mover_win_rate)} prior {round(1e4 * item.prior)}"
    fields += f" lcb {round(1e4 * item.least_win_rate)}"
    black_lead = black_sign(colour) * item.mover_lead
    return fields + (
        f" scoreLead {item.mover_lead:.2f} areas {round(1e4 * black_lead)}" if knows_komi else ""
    )


def _kata_values(item: Candidate, knows_komi: bool) -> str:
    fields = f"utility {2 * item.mover_value - 1:.4f} winrate {item.mover_win_rate:.4f}"
    if knows_komi:
        lead, deviation = f"{item.mover_lead:.2f}", item.deviation
        fields += f" scoreMean {lead} scoreStdev {deviation:.2f} scoreLead {lead} scoreSelfplay {lead}"
    return fields


def _kata_fields(item: Candidate, knows_komi: bool) -> str:
    fields, bound = _kata_values(item, knows_komi), item.least_win_rate
    return fields + f" prior {item.prior:.4f} lcb {bound:.4f} utilityLcb {2 * bound - 1:.4f}"


@dataclass(frozen=True)
class Reporter:
    """Writes the report lines of one analysis command."""

    request: Request
    size: int
    is_kata: bool
    knows_komi: bool
    black_ownership_after: Callable[[int | None], Array]
    """A move, or None for the position itself."""

    def _ownership(self, move: int | None) -> str:
        values = self.black_ownership_after(move) * black_sign(self.request.colour)
        return " ".join(f"{value:.3f}" for value in values.reshape(self.size, self.size)[::-1].flat)

    def _extras(self, item: Candidate, visits: int) -> Iterator[str]:
        """A tree has no transpositions, so an edge has the visits of its node."""
        for name, is_asked in (
            ("pvVisits", self.request.pv_visits),
            ("pvEdgeVisits", self.request.pv_edge_visits),
        ):
            if is_asked:
                yield f"{name} {' '.join(map(str, item.variation_visits or [visits]))}"
        if self.request.moves_ownership:
            yield f"movesOwnership {self._ownership(item.move)}"

    def line(self, candidates: Sequence[Candidate], search: GameSearch) -> str:
        colour, parts = self.request.colour, []
        allowed = [item for item in candidates if not search.tree.is_barred(item.move)]
        for order, item in enumerate(_shown(allowed, self.request)):
            fields = (
                _kata_fields(item, self.knows_komi)
                if self.is_kata
                else _lz_fields(item, colour, self.knows_komi)
            )
            variation = [format_vertex(move, self.size) for move in item.variation]
            # Some programs divide by the visits, and a move judged by the root alone has the root's one.
            visits = max(item.visits, int(order == 0))
            parts.append(
                f"info move {variation[0]} visits {visits} {fields} order {order} pv {' '.join(variation)}"
            )
            parts += self._extras(item, visits) if self.is_kata else ()
        if self.request.root_info and self.is_kata:
            parts.append(f"rootInfo visits {search.visits} {_kata_values(candidates[0], self.knows_komi)}")
        if self.request.ownership:
            parts.append(f"ownership {self._ownership(None)}")
        return " ".join(parts)


def _rows(values: Array, form: str) -> list[str]:
    rows = values.reshape(math.isqrt(len(values)), -1)[::-1]
    return [" ".join(f"{value:{form}}" for value in row) for row in rows]


def raw_report(symmetry: int, view: RawView) -> str:
    """As kata-raw-nn gives it, with NAN for an illegal move."""
    lines = [f"symmetry {symmetry}", f"whiteWin {1 - view.black_win_rate:.6f}"]
    lines += [f"whiteLoss {view.black_win_rate:.6f}", "noResult 0.000000"]
    if view.black_lead is not None:
        lines += [f"{name} {-view.black_lead:.3f}" for name in ("whiteLead", "whiteScoreSelfplay")]
        lines.append(f"whiteScoreSelfplaySq {view.black_lead**2 + view.deviation**2:.3f}")
    lines += ["policy", *_rows(view.policy[:-1], ".6F"), f"policyPass {view.policy[-1]:.6f}"]
    if view.black_ownership is not None:
        lines += ["whiteOwnership", *_rows(-view.black_ownership, ".6f")]
    return "\n".join(lines)
