"""A review as a table, as an annotated SGF file, and as a page."""

from dataclasses import asdict
from importlib import resources
from typing import Any

from rich import box
from rich.table import Table

from sai_common.go.records import sgf
from sai_common.go.rule_sets import find_rules
from sai_common.go.steps import format_result
from sai_common.go.vertices import parse_vertex
from sai_common.pages import build_page
from sai_common.review.choices import has_a_figure
from sai_common.review.review import BestMove, Review, Standing

MISTAKE_POINTS, BLUNDER_POINTS = 2.0, 5.0


def _lead(move: Standing | BestMove) -> str:
    return format_result(round(move.black_lead, 1))


def _start_text(review: Review) -> str:
    mover = "Black" if review.to_move == "B" else "White"
    return f"{mover} to move: {_lead(review.start)}, Black wins {review.start.black_win_rate:.0%}"


def _new_table(review: Review, *headings: str) -> Table:
    caption = f"Inside {review.region}." if review.region else f"{review.rules} rules, komi {review.komi:g}."
    caption += " Lead and win rate are after the move." + (
        f" SAI counts {review.count}." if review.count else ""
    )
    table = Table(box=box.SIMPLE_HEAD, caption=caption)
    for heading in headings:
        table.add_column(heading, justify="left" if "move" in heading else "right")
    return table


def _best_moves_table(review: Review) -> Table:
    table = _new_table(review, "best moves", "lead", "Black wins", "points lost", "visits", "next moves")
    table.title = (f"After move {review.turn}. " if review.turn else "") + _start_text(review)
    for order, move in enumerate(review.best_moves):
        figures = [_lead(move), f"{move.black_win_rate:.0%}", f"{move.points_lost:.1f}"]
        shown = figures if has_a_figure(move.visits, order) else [""] * len(figures)
        table.add_row(move.move, *shown, str(move.visits), " ".join(move.variation[1:]))
    return table


def as_table(review: Review) -> Table:
    if not review.moves:
        return _best_moves_table(review)
    table = _new_table(review, "#", "move", "lead", "Black wins", "beta", "best move", "points lost")
    for move in review.moves:
        loss = move.points_lost
        table.add_row(
            str(move.number),
            f"{move.colour} {move.move}",
            _lead(move),
            f"{move.black_win_rate:.0%}",
            f"{move.beta:.2f}",
            move.best_move,
            f"{loss:.1f}",
            style="bold red" if loss >= BLUNDER_POINTS else "yellow" if loss >= MISTAKE_POINTS else None,
        )
    return table


def _add_note(node: sgf.Node, note: str) -> None:
    node["C"] = sgf.text_values("\n\n".join(filter(None, [sgf.node_text(node, "C"), note])))


def _add_label(node: sgf.Node, vertex: str, size: int, letter: str) -> None:
    if vertex != "pass":
        node.setdefault("LB", []).append(
            sgf.format_point(parse_vertex(vertex, size), size) + f":{letter}".encode()
        )


def _note_best_moves(review: Review, game: sgf.SgfGame) -> None:
    node = game.node_at(review.turn)
    _add_note(node, f"SAI: {_start_text(review)}. Best is {' '.join(review.best_moves[0].variation)}.")
    for letter, move in zip("ABC", review.best_moves, strict=False):
        _add_label(node, move.move, review.board, letter)


def as_sgf(review: Review, game: sgf.SgfGame) -> bytes:
    """The file's own tree, with its variations and comments, and the review added. It changes `game`."""
    if not review.moves:
        _note_best_moves(review, game)
    for move, node in zip(review.moves, game.move_nodes, strict=False):
        note = f"SAI: {_lead(move)}, Black wins {move.black_win_rate:.0%}, beta {move.beta:.2f}."
        if move.best_move != move.move:
            note += f" {move.points_lost:.1f} points lost; best was {' '.join(move.variation)}."
        _add_note(node, note)
        node["V"] = sgf.text_values(f"{move.black_lead:.1f}")
        node["SBKV"] = sgf.text_values(f"{100 * move.black_win_rate:.2f}")  # Sabaki's graph
        if move.points_lost >= MISTAKE_POINTS and not node.keys() & {"BM", "TE", "DO", "IT"}:
            node["BM"] = [b"2" if move.points_lost >= BLUNDER_POINTS else b"1"]
            _add_label(node, move.best_move, review.board, "A")
    game.tree.sequence[0]["KM"] = sgf.text_values(f"{review.komi:g}")
    if game.rules and find_rules(game.text("RU")) != game.rules:
        game.tree.sequence[0]["RU"] = sgf.text_values(game.rules.name)
    return sgf.format_tree(game.tree)


def page_data(review: Review) -> dict[str, Any]:
    choices = [
        {
            "variation": move.variation,
            "points_lost": move.points_lost if has_a_figure(move.visits, order) else None,
        }
        for order, move in enumerate(review.best_moves)
    ]
    return asdict(review) | {"mistake_points": MISTAKE_POINTS, "choices": choices}


def as_page(review: Review) -> str:
    title = f"{review.black or 'Black'} against {review.white or 'White'}"
    return build_page(title, [resources.files("sai_common.review") / "page"], page_data(review))
