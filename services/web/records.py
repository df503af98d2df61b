"""A record as the review page walks it: a tree with a step in each node. And back, with the tried lines."""

import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from sai_common.base.errors import SaiError
from sai_common.engine.position import Position
from sai_common.go.records import sgf
from sai_common.go.records.sgf_syntax import Tree
from sai_common.go.steps import COLOUR_LETTERS, Move, SetUp, Step
from sai_common.go.vertices import format_vertex
from sai_common.review import notes
from sai_services.web.requests import STONE_LETTERS, Record, RecordToSave, TriedMove

_STEP_NAMES = ("AE", "AB", "AW", "PL", "B", "W")


def for_the_page(warnings: Iterable[str]) -> list[str]:
    """Without their advice on flags, for which the page has controls."""
    return [re.sub(r";[^;]*(?<!\S)--[a-z][^;]*", "", warning) for warning in warnings]


@dataclass(eq=False)
class _Node:
    """A node of the file. sgfmill's tree has whole sequences, from whose middle nothing can branch."""

    properties: sgf.Node
    children: list["_Node"] = field(default_factory=list)

    def split_off(self, move_name: str) -> "_Node":
        """Give the move a node of its own, so that another can branch from what comes before it."""
        move = _Node(self.properties, self.children)  # the game knows a move by these very properties
        self.properties = {
            name: move.properties.pop(name) for name in list(move.properties) if name != move_name
        }
        self.children = [move]
        return move


def _unfolded(tree: Tree) -> _Node:
    top = _Node({})
    waiting = [(top, tree)]
    while waiting:
        node, branch = waiting.pop()
        for properties in branch.sequence:
            node.children.append(_Node(properties))
            node = node.children[-1]
        waiting += [(node, child) for child in reversed(branch.children)]
    return top.children[0]


def _folded(root: _Node) -> Tree:
    whole = sgf.new_tree([])
    waiting = [(whole, root)]
    while waiting:
        tree, node = waiting.pop()
        tree.sequence.append(node.properties)
        while len(node.children) == 1:
            node = node.children[0]
            tree.sequence.append(node.properties)
        tree.children = [sgf.new_tree([]) for _ in node.children]
        waiting += zip(tree.children, node.children, strict=True)
    return whole


def _main_steps(game: sgf.SgfGame, root: _Node) -> dict[_Node, list[Step]]:
    """The game's own steps, by their nodes, as far as they are legal."""
    steps, move_nodes, found = deque(game.steps), deque(game.move_nodes), {}
    node: _Node | None = root
    while node:
        own: list[Step] = []
        while move_nodes and move_nodes[0] is node.properties:
            own.append(steps.popleft())
            if isinstance(own[-1], Move):
                move_nodes.popleft()
        if not own and any(name in node.properties for name in _STEP_NAMES):
            if not steps and game.problem:
                break
            if steps and isinstance(steps[0], SetUp):
                own.append(steps.popleft())
        found[node] = own
        node = node.children[0] if node.children else None
    return found


def _as_json(step: Step, size: int) -> dict[str, Any]:
    if isinstance(step, Move):
        return {"colour": COLOUR_LETTERS[step.colour], "move": format_vertex(step.point, size)}
    return {"set_up": {format_vertex(point, size): STONE_LETTERS[stone] for point, stone in step.contents}}


class _Reading:
    """The page's nodes, parents first, with ids that no komi or rules change. It alters the game's tree."""

    def __init__(self, game: sgf.SgfGame) -> None:
        self._size, self.root = game.size, _unfolded(game.tree)
        self._main = _main_steps(game, self.root)
        self._variation_steps: dict[str, list[Step] | None] = {}
        top: dict[str, Any] = {
            "id": "",
            "parent": None,
            "step": {"set_up": {}},
            "comment": "",
            "is_main": True,
        }
        self.nodes: list[dict[str, Any]] = [top]
        self.sources = {"": self.root}
        """The node of the file from which a tried move branches."""
        self.unreadable = 0
        # Each with its parent on the page, if it is shown, and whether it comes before any branching.
        waiting: list[tuple[_Node, dict[str, Any] | None, bool]] = [(self.root, top, True)]
        for number in itertools.count():
            if not waiting:
                break
            node, parent, is_stem = waiting.pop()
            children = node.children
            parent = parent and self._add(node, number, parent, is_stem)
            is_stem = is_stem and len(children) == 1
            is_stopped = node in self._main and bool(children) and children[0] not in self._main
            for child in reversed(children):
                waiting.append((child, None if is_stopped and child is children[0] else parent, is_stem))

    def _steps(self, node: _Node) -> list[Step] | None:
        """None if they cannot be read. A variation's node is read as a record of its own."""
        if node in self._main:
            return self._main[node]
        own = {name: values for name, values in node.properties.items() if name in _STEP_NAMES}
        if not own:
            return []
        if (key := repr(own)) not in self._variation_steps:
            alone = sgf.parse_sgf(sgf.format_tree(sgf.new_tree([{"SZ": [b"%d" % self._size]}, own])))
            self._variation_steps[key] = None if alone.problem else alone.steps
        return self._variation_steps[key]

    def _add(self, node: _Node, number: int, parent: dict[str, Any], is_stem: bool) -> dict[str, Any] | None:
        if (steps := self._steps(node)) is None:
            self.unreadable += 1
            return None
        last = parent
        for index, step in enumerate(steps):
            as_json = _as_json(step, self._size)
            if isinstance(step, SetUp) and last["parent"] is None and is_stem:
                last["step"]["set_up"] |= as_json["set_up"]
            else:
                last = {"id": f"{number}.{index}", "parent": last["id"], "step": as_json, "comment": ""}
                last["is_main"] = node in self._main
                self.nodes.append(last)
            if isinstance(step, SetUp) and step.to_move:
                last["to_move"] = COLOUR_LETTERS[step.to_move]
            self.sources[last["id"]] = node
        comment = notes.without_reviews(sgf.node_text(node.properties, "C"))  # the page has its own
        last["comment"] = "\n\n".join(filter(None, [last["comment"], comment]))
        if steps and isinstance(steps[-1], Move) and (len(steps) > 1 or node is self.root):
            self.sources[last["id"]] = node.split_off(COLOUR_LETTERS[steps[-1].colour])
            if isinstance(steps[0], SetUp):  # a handicap that was only implied must hold for a new branch too
                node.properties |= sgf.step_node(steps[0], self._size)
        return last


def read(record: Record) -> dict[str, Any]:
    game = record.game()
    start, names = Position.of_record(game, 0), {"black": "PB", "white": "PW", "result": "RE"}
    heading = {key: game.text(name) for key, name in names.items()}
    reading = _Reading(game)
    warnings = game.warnings + ([f"{game.problem}; the review stops there"] if game.problem else [])
    if reading.unreadable:
        warnings.append(f"a node that cannot be read cuts {reading.unreadable} of the variations short")
    return {
        "board": game.size,
        "komi": start.komi,
        "rules": start.rules._asdict(),
        "handicap": game.handicap,
        **heading,
        "warnings": for_the_page(warnings),
        "nodes": reading.nodes,
    }


def _main_line(node: _Node) -> Iterator[_Node]:
    yield node
    while node.children:
        yield (node := node.children[0])


def _with_tried(game: sgf.SgfGame, tried: Iterable[TriedMove]) -> Tree:
    reading = _Reading(game)
    nodes, (*_, end) = reading.sources, _main_line(reading.root)
    for move in tried:
        if (parent := nodes.get(move.parent)) is None:
            raise SaiError(f"a tried move follows {move.parent:.20}, which is no node of the record")
        if parent is end and not end.children:  # or the tried line would become the game's own
            end.children.append(_Node({"C": sgf.text_values("The record ends here.")}))
        nodes[move.id] = _Node(sgf.step_node(move.on_board(game.size), game.size, move.comment))
        parent.children.append(nodes[move.id])
    return _folded(reading.root)


def annotate(record: RecordToSave) -> dict[str, Any]:
    game = record.game()
    game.tree = _with_tried(game, record.tried)
    moves = record.review.moves if record.review else []
    if len(moves) > len(game.move_nodes) or (record.review and record.review.board != game.size):
        raise SaiError("the review is of another record")
    has_own_terms = record.komi is not None or record.rules
    if moves or has_own_terms:  # else any review that the file has still holds
        notes.note_moves(moves, game)
        notes.note_terms(Position.of_record(game, 0).komi, game)
    return {"sgf": sgf.format_tree(game.tree).decode()}
