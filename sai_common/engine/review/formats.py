"""A review as a table, as an annotated SGF file, and as a page."""

from dataclasses import asdict
from importlib import resources
from typing import Any

from rich import box
from rich.table import Table

from sai_common.engine.review.review import Review, ReviewedMove
from sai_common.go import sgf
from sai_common.go.record import format_result
from sai_common.go.rule_sets import find_rules
from sai_common.go.vertices import parse_vertex
from sai_common.pages import build_page

MISTAKE_POINTS, BLUNDER_POINTS = 2.0, 5.0


def _lead(move: ReviewedMove) -> str:
    return format_result(round(move.black_lead, 1))


def as_table(review: Review) -> Table:
    caption = f"{review.rules} rules, komi {review.komi:g}. Lead and win rate are after the move."
    caption += f" SAI counts {review.count}." if review.count else ""
    table = Table(box=box.SIMPLE_HEAD, caption=caption)
    for heading in ("#", "move", "lead", "Black wins", "beta", "best move", "points lost"):
        table.add_column(heading, justify="left" if "move" in heading else "right")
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


def as_sgf(review: Review, game: sgf.SgfGame) -> bytes:
    """The file's own tree, with its variations and comments, and the review added. It changes `game`."""
    for move, node in zip(review.moves, game.move_nodes, strict=True):
        note = f"SAI: {_lead(move)}, Black wins {move.black_win_rate:.0%}, beta {move.beta:.2f}."
        if move.best_move != move.move:
            note += f" {move.points_lost:.1f} points lost; best was {' '.join(move.variation)}."
        node["C"] = sgf.text_values("\n\n".join(filter(None, [sgf.node_text(node, "C"), note])))
        node["V"] = sgf.text_values(f"{move.black_lead:.1f}")
        node["SBKV"] = sgf.text_values(f"{100 * move.black_win_rate:.2f}")  # Sabaki's graph
        if move.points_lost >= MISTAKE_POINTS and not node.keys() & {"BM", "TE", "DO", "IT"}:
            node["BM"] = [b"2" if move.points_lost >= BLUNDER_POINTS else b"1"]
            if move.best_move != "pass":
                point = sgf.format_point(parse_vertex(move.best_move, review.board), review.board)
                node.setdefault("LB", []).append(point + b":A")
    game.tree.sequence[0]["KM"] = sgf.text_values(f"{review.komi:g}")
    if game.rules and find_rules(game.text("RU")) != game.rules:
        game.tree.sequence[0]["RU"] = sgf.text_values(game.rules.name)
    return sgf.format_tree(game.tree)


def page_data(review: Review) -> dict[str, Any]:
    return asdict(review) | {"mistake_points": MISTAKE_POINTS}


def as_page(review: Review) -> str:
    title = f"{review.black or 'Black'} against {review.white or 'White'}"
    return build_page(title, [resources.files("sai_common.engine.review") / "page"], page_data(review))
