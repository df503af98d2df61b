"""A review written into its record. It takes the place of an earlier one, with which it could disagree."""

import contextlib
import re

from sai_common.base.errors import SaiError
from sai_common.go.records import sgf
from sai_common.go.rule_sets import find_rules
from sai_common.go.vertices import parse_vertex
from sai_common.review.formats import BLUNDER_POINTS, MISTAKE_POINTS, lead_text, start_text
from sai_common.review.review import Review, ReviewedMove

_MOVE_NOTE = re.compile(
    r"SAI: \S+, Black wins \d+%, beta [\d.]+\.(?: [\d.]+ points lost; best was (\w+)[\w ]*\.)?"
)
_POSITION_NOTE = re.compile(r"SAI: (?:Black|White) to move: \S+, Black wins \d+%\. Best is [\w ]+\.")
_PART_NOTE = re.compile(r"SAI: only the first \d+ of \d+ moves were reviewed\.")


def without_reviews(comment: str) -> str:
    kept = (
        part
        for part in comment.split("\n\n")
        if not (_MOVE_NOTE.fullmatch(part) or _PART_NOTE.fullmatch(part))
    )
    return "\n\n".join(kept)


def _set(node: sgf.Node, name: str, values: list[bytes]) -> None:
    if any(values):
        node[name] = values
    else:
        node.pop(name, None)


def _take_notes(node: sgf.Node, kind: re.Pattern[str]) -> list[re.Match[str]]:
    parts = sgf.node_text(node, "C").split("\n\n")
    if found := [note for part in parts if (note := kind.fullmatch(part))]:
        _set(node, "C", sgf.text_values("\n\n".join(part for part in parts if not kind.fullmatch(part))))
    return found


def _add_note(node: sgf.Node, note: str) -> None:
    node["C"] = sgf.text_values("\n\n".join(filter(None, [sgf.node_text(node, "C"), note])))


def _labels(vertex: str, size: int, letter: str) -> list[bytes]:
    return (
        []
        if vertex == "pass"
        else [sgf.format_point(parse_vertex(vertex, size), size) + f":{letter}".encode()]
    )


def _note_best_moves(review: Review, game: sgf.SgfGame) -> None:
    node = game.node_at(review.turn)
    labels = node.get("LB", [])
    if _take_notes(node, _POSITION_NOTE):
        labels = [label for label in labels if label[-2:] not in (b":A", b":B", b":C")]
    _add_note(node, f"SAI: {start_text(review)}. Best is {' '.join(review.best_moves[0].variation)}.")
    for letter, move in zip("ABC", review.best_moves, strict=False):
        labels += _labels(move.move, review.board, letter)
    _set(node, "LB", labels)


def _forget_review(node: sgf.Node, size: int) -> None:
    for note in _take_notes(node, _MOVE_NOTE):
        for name in ("V", "SBKV"):
            node.pop(name, None)
        with contextlib.suppress(SaiError):  # someone has edited the note
            labels, own = node.get("LB", []), _labels(note[1] or "pass", size, "A")
            if note[1] and set(own) <= set(labels):  # else the mark is the file's own
                node.pop("BM", None)
                _set(node, "LB", [label for label in labels if label not in own])


def _note_move(move: ReviewedMove, node: sgf.Node, size: int) -> None:
    note = f"SAI: {lead_text(move)}, Black wins {move.black_win_rate:.0%}, beta {move.beta:.2f}."
    if move.best_move != move.move:
        note += f" {move.points_lost:.1f} points lost; best was {' '.join(move.variation)}."
    _add_note(node, note)
    node["V"] = sgf.text_values(f"{move.black_lead:.1f}")
    node["SBKV"] = sgf.text_values(f"{100 * move.black_win_rate:.2f}")  # Sabaki's graph
    if move.points_lost >= MISTAKE_POINTS and not node.keys() & {"BM", "TE", "DO", "IT"}:
        node["BM"] = [b"2" if move.points_lost >= BLUNDER_POINTS else b"1"]
        _set(node, "LB", node.get("LB", []) + _labels(move.best_move, size, "A"))


def note_moves(moves: list[ReviewedMove], game: sgf.SgfGame) -> None:
    root, length = game.tree.sequence[0], len(game.move_nodes)
    for node in game.move_nodes:
        _forget_review(node, game.size)
    for move, node in zip(moves, game.move_nodes, strict=False):
        _note_move(move, node, game.size)
    _take_notes(root, _PART_NOTE)
    if len(moves) < length:
        _add_note(root, f"SAI: only the first {len(moves)} of {length} moves were reviewed.")


def note_terms(komi: float, game: sgf.SgfGame) -> None:
    game.tree.sequence[0]["KM"] = sgf.text_values(f"{komi:g}")
    if game.rules and find_rules(game.text("RU")) != game.rules:
        game.tree.sequence[0]["RU"] = sgf.text_values(game.rules.name)


def as_sgf(review: Review, game: sgf.SgfGame) -> bytes:
    """The file's own tree, with its variations and comments, and the review added. It changes `game`."""
    if review.moves:
        note_moves(review.moves, game)
    else:
        _note_best_moves(review, game)
    note_terms(review.komi, game)
    return sgf.format_tree(game.tree)
