"""Reading the main line of a record (SGF, GIB, NGF or UGF) as people really have it, and writing games."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from typing import TypeAlias

from sgfmill import sgf_grammar

from sai_common import __version__
from sai_common.base.errors import SaiError
from sai_common.base.files import read_limited
from sai_common.config.values import MAX_KOMI
from sai_common.go.board import Board
from sai_common.go.handicap import fixed_points, guessed_handicap, handicap_step, most_fixed_stones
from sai_common.go.records.collection import GameText, records_in
from sai_common.go.records.servers import EVEN_KOMI, Server, server_named_in
from sai_common.go.records.sgf_syntax import Tree, parse_tree
from sai_common.go.records.sgf_syntax import format_tree as format_tree
from sai_common.go.records.sgf_syntax import new_tree as new_tree
from sai_common.go.records.sgf_syntax import text_values as text_values
from sai_common.go.rule_sets import AREA, JAPANESE, RuleSet, find_rules
from sai_common.go.state import BLACK, EMPTY, WHITE
from sai_common.go.steps import COLOUR_LETTERS, Move, SetUp, Step, apply_step
from sai_common.go.vertices import rectangle

Node: TypeAlias = dict[str, list[bytes]]
"""Property names with their raw, escaped values."""

MAX_SGF_BYTES = 4 * 2**20
MAX_COLLECTION_BYTES = 256 * 2**20
"""Of a file from which one game is picked."""
_SET_UP_NAMES = {EMPTY: "AE", BLACK: "AB", WHITE: "AW"}
_SET_UP_PROPERTIES = {*_SET_UP_NAMES.values(), "PL"}
# Servers write komi in hundredths, of a point or of a Chinese stone, which is two points.
_SCALED_KOMI = {275: 5.5, 550: 5.5, 325: 6.5, 650: 6.5, 350: 7.0, 700: 7.0, 375: 7.5, 750: 7.5}
_TERRITORY_KOMI = (5.5, 6.5)
_ORIGIN_PROPERTIES = ("AP", "PC", "US", "CP")


@dataclass
class SgfGame:
    """A record as it was read: its whole tree, and its main line as steps."""

    tree: Tree
    size: int
    komi: float | None = None
    rules: RuleSet | None = None
    """None if the record neither names them nor hints at them."""
    steps: list[Step] = field(default_factory=list)
    """The main line, as far as it is legal."""
    move_nodes: list[Node] = field(default_factory=list)
    """The node of each Move among `steps`."""
    problem: str | None = None
    """Why `steps` ends early."""
    warnings: list[str] = field(default_factory=list)

    def text(self, name: str) -> str:
        """A property of the whole game, such as PB. It may stand in any node of the main line."""
        return next((node_text(node, name) for node in _main_line(self.tree) if name in node), "").strip()

    @property
    def stated_handicap(self) -> int | None:
        """One stone is none."""
        count = _first_line(self, "HA")
        return int(count) * (int(count) > 1) if re.fullmatch("[0-9]{1,2}", count) else None

    @property
    def handicap(self) -> int:
        stated = self.stated_handicap
        return guessed_handicap(self.steps, self.size, self.komi or 0) if stated is None else stated

    def node_at(self, turn: int) -> Node:
        """The last node of the main line that shows the position after so many moves."""
        following = self.move_nodes[turn] if turn < len(self.move_nodes) else None
        nodes = list(takewhile(lambda node: node is not following, _main_line(self.tree)))
        if self.problem and following is None:  # the nodes after the problem show no position
            nodes = self.move_nodes
        return nodes[-1] if nodes else self.tree.sequence[0]


def node_text(node: Node, name: str) -> str:
    return "\n".join(sgf_grammar.text_value(value).decode() for value in node.get(name, []))


def _main_line(tree: Tree) -> Iterator[Node]:
    yield from sgf_grammar.main_sequence_iter(tree)


def _first_line(game: SgfGame, name: str) -> str:
    """Of a property that a file may wrongly repeat."""
    return game.text(name).partition("\n")[0].strip()


def _read_size(game: SgfGame) -> int:
    text = _first_line(game, "SZ") or "19"
    found = re.fullmatch(r"([0-9]{1,3})(?:\.0*)?(?:\s*[:xX]\s*\1)?", text)
    if not found:
        raise SaiError(f"SZ[{text:.20}] is not the size of a square board")
    return int(found[1])


def _read_komi(game: SgfGame, server: Server | None) -> float | None:
    text = _first_line(game, "KM")
    if not text:
        return None
    found = re.fullmatch(
        r"([-+]?(?:\d{1,6}(?:[.,]\d*)?|[.,]\d+))\s*[^\d半½]{0,10}", text.replace("\u2212", "-")
    )
    written = komi = float(found[1].replace(",", ".")) if found else float("inf")
    if server and server.writes_hundredths and abs(written) >= 25 and written % 25 == 0:
        komi = written / 100
    if written in _SCALED_KOMI or written in (2.75, 3.25, 3.75):
        komi = _SCALED_KOMI[round(written if written > 100 else written * 100)]
    if server and server.omits_even_komi and written == 0 and _first_line(game, "HA") == "0":
        komi = EVEN_KOMI[(find_rules(_first_line(game, "RU")) or JAPANESE).counts_territory]
        game.warnings.append(f"{server.name} writes KM[0] for an even game, so komi {komi:g} was assumed")
        return komi
    if abs(komi) > MAX_KOMI:
        game.warnings.append(f"KM[{text:.20}] is not a komi, and was ignored")
        return None
    if komi != written:
        game.warnings.append(f"KM[{text}] was read as komi {komi:g}")
    return komi


def _read_rules(game: SgfGame, server: Server | None, usual: RuleSet | None) -> RuleSet | None:
    name = _first_line(game, "RU")
    if rules := find_rules(name):
        return rules
    if name:
        game.warnings.append(f"RU[{name:.30}] names no rules that SAI knows")
    if server:
        game.warnings.append(server.assumption(game.komi))
        return server.rules(game.komi)
    if usual or game.komi not in _TERRITORY_KOMI:
        return usual
    game.warnings.append(f"Japanese rules were assumed from the komi of {game.komi:g}")
    return JAPANESE


@lru_cache(maxsize=1024)
def _point(text: str, size: int) -> int:
    if len(text) != 2 or not all(0 <= ord(letter) - ord("a") < size for letter in text):
        raise SaiError(f"[{text:.20}] is not a point of a {size}x{size} board")
    column, row_from_top = (ord(letter) - ord("a") for letter in text)
    return (size - 1 - row_from_top) * size + column


def _value(raw: bytes) -> str:
    return "".join((raw if raw.isalpha() else sgf_grammar.text_value(raw)).decode().split())


def _points(raw: bytes, size: int) -> list[int]:
    """One point, a rectangle such as `bb:cd`, or none."""
    return rectangle([_point(text, size) for text in _value(raw).split(":") if text], size)


def _set_up(node: Node, game: SgfGame) -> SetUp:
    contents = {
        point: content
        for content, name in _SET_UP_NAMES.items()
        for raw in dict.fromkeys(node.get(name, []))
        for point in _points(raw, game.size)
    }
    to_move = {"B": BLACK, "1": BLACK, "W": WHITE, "2": WHITE}.get(node_text(node, "PL").strip().upper()[:1])
    is_handicap = not game.move_nodes and set(contents.values()) == {BLACK} and len(contents) > 1
    if to_move is None and is_handicap and _first_line(game, "HA") not in ("", "0"):
        to_move = WHITE
    return SetUp(tuple(contents.items()), to_move)


def _move_point(raw: bytes, game: SgfGame) -> int:
    text = _value(raw)
    if text == 2 * chr(ord("a") + game.size) and text != "tt":
        game.warnings.append(f"move {len(game.move_nodes) + 1}, [{text}], was read as a pass")
    elif text.lower() not in ("", "tt", "pass"):
        return _point(text, game.size)
    return game.size**2


def _unwritten_handicap(game: SgfGame) -> SetUp | None:
    """Some servers give HA, and leave out the stones."""
    count = _first_line(game, "HA")
    if not re.fullmatch("[2-9]", count) or any(
        isinstance(step, Move) or step.contents for step in game.steps
    ):
        return None
    if int(count) > most_fixed_stones(game.size):
        game.warnings.append(f"HA[{count}] has no stones, and this board has no fixed places for so many")
        return None
    game.warnings.append(f"HA[{count}] has no stones, so the fixed handicap was placed")
    return handicap_step(fixed_points(game.size, int(count)))


def _read_steps(game: SgfGame) -> None:
    board, letters = Board(game.size), {letter: colour for colour, letter in COLOUR_LETTERS.items()}
    rules = (game.rules or AREA).for_records()
    for node in _main_line(game.tree):
        place = f"the set-up before move {len(game.move_nodes) + 1}"
        try:
            if not _SET_UP_PROPERTIES.isdisjoint(node) and any(set_up := _set_up(node, game)):
                apply_step(board, set_up)
                game.steps.append(set_up)
            for colour, raw in [
                (letters[name], raw) for name in node if name in letters for raw in node[name]
            ]:
                place = f"move {len(game.move_nodes) + 1}"
                if colour == WHITE and not game.move_nodes and (handicap := _unwritten_handicap(game)):
                    apply_step(board, handicap)
                    game.steps.append(handicap)
                apply_step(board, move := Move(colour, _move_point(raw, game)), rules)
                game.steps.append(move)
                game.move_nodes.append(node)
        except SaiError as error:
            game.problem = f"{place}: {error}"
            return


def parse_game(text: GameText, rules: RuleSet | None = None, usual_rules: RuleSet | None = None) -> SgfGame:
    """`rules` override the record's, and `usual_rules` serve if it names none."""
    if len(text.sgf) > MAX_SGF_BYTES:
        raise SaiError(f"the game is larger than the limit of {MAX_SGF_BYTES // 2**20} MB")
    if text.problem:
        raise SaiError(text.problem)
    game = SgfGame(parse_tree(text.sgf), 0, warnings=list(text.warnings))
    if (kind := _first_line(game, "GM")) not in ("", "1"):
        raise SaiError(f"GM[{kind:.20}] is not a game of Go")
    server = server_named_in(" ".join(map(game.text, _ORIGIN_PROPERTIES)))
    game.size, game.komi = _read_size(game), _read_komi(game, server)
    game.rules = rules or _read_rules(game, server, usual_rules)
    game.warnings += game.rules.warnings if game.rules else ()
    _read_steps(game)
    return game


def parse_sgf(
    data: bytes, number: int | None = None, rules: RuleSet | None = None, usual_rules: RuleSet | None = None
) -> SgfGame:
    """The first game, or game `number`."""
    first, *others = records_in(data, number)
    if others:
        first.text.warnings.append(f"the file holds {1 + len(others)} games, and the first was read")
    return parse_game(first.text, rules, usual_rules)


def read_sgf(
    path: Path, number: int | None = None, rules: RuleSet | None = None, usual_rules: RuleSet | None = None
) -> SgfGame:
    """With `number`, the file may be a large collection."""
    advice = "" if number else "; `sai analyze --game N` opens a game of a collection"
    data = read_limited(path, MAX_COLLECTION_BYTES if number else MAX_SGF_BYTES, advice)
    try:
        return parse_sgf(data, number, rules, usual_rules)
    except SaiError as error:
        raise SaiError(f"{path}: {error}") from error


def format_point(point: int, size: int) -> bytes:
    row, column = divmod(point, size)
    return b"" if point == size * size else bytes([ord("a") + column, ord("a") + size - 1 - row])


def step_node(step: Step, size: int, comment: str = "") -> Node:
    node: Node = {"C": text_values(comment)} if comment else {}
    if isinstance(step, Move):
        return node | {COLOUR_LETTERS[step.colour]: [format_point(step.point, size)]}
    for point, content in step.contents:
        node.setdefault(_SET_UP_NAMES[content], []).append(format_point(point, size))
    return node | ({"PL": text_values(COLOUR_LETTERS[step.to_move])} if step.to_move else {})


def format_game(size: int, komi: float, nodes: Iterable[Node], properties: Mapping[str, str]) -> bytes:
    root = {"FF": "4", "GM": "1", "SZ": str(size), "KM": f"{komi:g}", "RU": "Chinese", **properties}
    root_node = {name: text_values(text) for name, text in root.items()}
    return format_tree(new_tree([root_node | {"AP": [f"SAI:{__version__}".encode()]}, *nodes]))


def format_steps(
    size: int,
    komi: float,
    rules: RuleSet,
    steps: Sequence[Step],
    properties: Mapping[str, str],
    handicap: int | None = None,
) -> bytes:
    guess = guessed_handicap(steps, size, komi)
    handicap = guess if handicap is None else handicap
    # Programs know area scoring as Chinese, which it is unless there is a handicap.
    root = {} if rules == AREA and not handicap else {"RU": rules.name}
    root |= {"HA": str(handicap)} if handicap or guess else {}
    return format_game(size, komi, [step_node(step, size) for step in steps], root | dict(properties))
