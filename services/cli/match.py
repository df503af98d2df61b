"""`sai match`."""

import json
import math
import statistics
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sai_common.config import BackendName
from sai_services.cli import options

if TYPE_CHECKING:
    from sai_common.match.contest import Contest
    from sai_common.match.referee import Outcome


def _summary(outcomes: list["Outcome"]) -> dict[str, Any]:
    from sai_common.go.views import black_sign, colour_at
    from sai_common.strength.elo import Result, fit_elo
    from sai_common.strength.match import Score

    margins = [black_sign(colour_at(index)) * outcome.black_margin for index, outcome in enumerate(outcomes)]
    score, counted = Score.of(margins), [margin for margin in margins if math.isfinite(margin)]
    elo = fit_elo([Result("first", "second", score.share * score.games, score.games)], "second")["first"]
    return {
        "games": score.games,
        "wins": sum(margin > 0 for margin in margins),
        "draws": margins.count(0),
        "losses": sum(margin < 0 for margin in margins),
        "score": score.share,
        "interval": [score.low, score.high],
        "elo": elo.elo,
        "elo_margin": elo.margin,
        "mean_margin": statistics.mean(counted) if counted else None,
    }


def _as_sgf(contest: "Contest", outcomes: list["Outcome"], names: tuple[str, str]) -> bytes:
    from sai_common.go import sgf
    from sai_common.go.record import format_result

    records = []
    for index, (black_margin, moves) in enumerate(outcomes):
        properties = {"PB": names[index % 2], "PW": names[1 - index % 2], "RE": format_result(black_margin)}
        nodes = [sgf.step_node(move, contest.size) for move in moves]
        records.append(sgf.format_game(contest.size, contest.opening(index).komi, nodes, properties))
    return b"".join(records)


@click.command("match")
@click.argument("first")
@click.argument("second")
@click.option("--games", type=options.PairCount(), default=100, help="An even number: colours swap.")
@click.option("--visits", type=options.VISITS, default=100, help="Visits a move, for nets.")
@options.lambda_option
@click.option("--komi", type=options.KomiType(), help="[default: evened for each opening by the nets]")
@options.openings_options
@options.board_option
@options.seed_option
@options.threads_option
@options.backend_option
@click.option("--sgf", "sgf_file", type=options.FILE, help="Write the games.")
@options.json_option
def command(
    first: str,
    second: str,
    games: int,
    visits: int,
    agent_lambda: float,
    komi: float | None,
    openings_file: Path | None,
    opening_moves: int,
    board: int | None,
    seed: int,
    threads: int,
    backend: BackendName,
    sgf_file: Path | None,
    as_json: bool,
) -> None:
    """Play FIRST against SECOND, and give the score of FIRST.

    Each is a net file, a run directory, `shipped`, or the command line of a GTP engine in quotes.
    """
    from sai_common.files import write_atomically
    from sai_common.match.contest import Contest, open_side
    from sai_common.net.file import Net
    from sai_common.net.locate import common_board, is_shipped_name, open_net
    from sai_common.search.agents import match_search
    from sai_common.strength.openings import choose_openings
    from sai_services.cli import terminal

    terminal.check_outputs(sgf_file)
    named = {name: open_side(name) for name in (first, second) if not is_shipped_name(name)}
    size = board or common_board([side for side in named.values() if isinstance(side, Net)])
    sides = [named.get(name) or open_net(name, size) for name in (first, second)]
    nets = [side for side in sides if isinstance(side, Net)]
    terminal.check_sizes(nets, size)
    openings = choose_openings(openings_file, size, nets, games // 2, opening_moves, seed, komi)
    contest = Contest(
        sides[0], sides[1], size, openings, games, match_search(visits, agent_lambda), backend, threads, seed
    )
    with terminal.progress("Playing", games) as advance:
        outcomes = contest.play(advance)
    result = _summary(outcomes)
    text = "{wins} wins, {draws} draws, {losses} losses: {score:.1%} of {games} games "
    text += "(95% interval {interval[0]:.1%} to {interval[1]:.1%}), Elo {elo:+.0f} ± {elo_margin:.0f}"
    text += "" if result["mean_margin"] is None else ", mean margin {mean_margin:+.1f}"
    click.echo(json.dumps(result) if as_json else text.format(**result))
    if sgf_file:
        write_atomically(sgf_file, _as_sgf(contest, outcomes, (first, second)))
