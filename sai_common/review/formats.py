"""A review as a table and as a page."""

from dataclasses import asdict
from importlib import resources
from typing import Any

from rich import box
from rich.table import Table

from sai_common.go.steps import format_result
from sai_common.pages import build_page
from sai_common.review.choices import has_a_figure
from sai_common.review.review import BestMove, Review, Standing

MISTAKE_POINTS, BLUNDER_POINTS = 2.0, 5.0


def lead_text(move: Standing | BestMove) -> str:
    return format_result(round(move.black_lead, 1))


def start_text(review: Review) -> str:
    mover = "Black" if review.to_move == "B" else "White"
    return f"{mover} to move: {lead_text(review.start)}, Black wins {review.start.black_win_rate:.0%}"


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
    table.title = (f"After move {review.turn}. " if review.turn else "") + start_text(review)
    for order, move in enumerate(review.best_moves):
        figures = [lead_text(move), f"{move.black_win_rate:.0%}", f"{move.points_lost:.1f}"]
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
            lead_text(move),
            f"{move.black_win_rate:.0%}",
            f"{move.beta:.2f}",
            move.best_move,
            f"{loss:.1f}",
            style="bold red" if loss >= BLUNDER_POINTS else "yellow" if loss >= MISTAKE_POINTS else None,
        )
    return table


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
