"""`sai match`."""

import itertools
import json
import math
import statistics
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sai_common.base.urls import redacted
from sai_common.config.processes import BackendName
from sai_services.cli import options

if TYPE_CHECKING:
    from sai_common.match.contest import Contest, Played
    from sai_common.match.referee import Outcome


def _first_margins(outcomes: list["Outcome"]) -> list[float]:
    from sai_common.go.views import black_sign, colour_at

    return [black_sign(colour_at(index)) * outcome.black_margin for index, outcome in enumerate(outcomes)]


def _summary(played: "Played") -> dict[str, Any]:
    from sai_common.strength.elo import Result, fit_elo
    from sai_common.strength.match import Score

    margins = _first_margins(played.outcomes)
    score, counted = Score.of(margins), [margin for margin in margins if math.isfinite(margin)]
    elo = fit_elo([Result.of("first", "second", margins)], "second")["first"]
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
        "counted_games": len(counted),
        "seconds_per_move": played.seconds_per_move,
    }


def _as_sgf(contest: "Contest", outcomes: list["Outcome"], names: tuple[str, str]) -> bytes:
    from sai_common.go.records import sgf
    from sai_common.go.steps import format_result

    records = []
    for index, (black_margin, moves) in enumerate(outcomes):
        properties = {"PB": names[index % 2], "PW": names[1 - index % 2], "RE": format_result(black_margin)}
        nodes = [sgf.step_node(move, contest.size) for move in moves]
        records.append(sgf.format_game(contest.size, contest.opening(index).komi, nodes, properties))
    return b"".join(records)


def _show_pair(played: "Played", size: int, as_json: bool) -> None:
    result = _summary(played) | {"board": size}
    text = "{wins} wins, {draws} draws, {losses} losses: {score:.1%} of {games} games on {board}x{board} "
    text += "(95% interval {interval[0]:.1%} to {interval[1]:.1%}), Elo {elo:+.0f} ± {elo_margin:.0f}"
    text += "" if result["mean_margin"] is None else ", mean margin {mean_margin:+.1f}"
    if uncounted := result["games"] - result["counted_games"]:
        if result["counted_games"]:
            text += " in the {counted_games} that were counted"
        text += f"; {uncounted} ended by resignation or forfeit"
    text += "; {seconds_per_move[0]:.3g} s a move against {seconds_per_move[1]:.3g}"
    click.echo(json.dumps(result) if as_json else text.format(**result))


def _show_round_robin(
    players: tuple[str, ...], pairs: dict[tuple[int, int], "Played"], size: int, as_json: bool
) -> None:
    from sai_common.strength.elo import Result
    from sai_common.strength.round_robin import cross_table
    from sai_services.cli.tables import print_cross_table

    names = [name + f" #{place + 1}" * (players.count(name) > 1) for place, name in enumerate(players)]
    results = [
        Result.of(names[first], names[second], _first_margins(played.outcomes))
        for (first, second), played in pairs.items()
    ]
    result = cross_table(names, results)
    if as_json:
        summaries = [
            {"first": names[first], "second": names[second]} | _summary(played)
            for (first, second), played in pairs.items()
        ]
        seconds = [
            statistics.mean(
                played.seconds_per_move[pair.index(place)] for pair, played in pairs.items() if place in pair
            )
            for place in range(len(players))
        ]
        games = sum(len(played.outcomes) for played in pairs.values())
        details = {"board": size, "games": games, "pairs": summaries, "seconds_per_move": seconds}
        click.echo(json.dumps(result | details))
    else:
        click.echo(f"On {size}x{size}:")
        print_cross_table(result)


def _visits_of(players: int, text: str | None, seconds: float | None) -> list[int | None]:
    if text is None:
        return [None if seconds else 100] * players
    try:
        given: list[int | None] = [options.VISITS(one) for one in text.split(",")]
    except click.BadParameter as error:
        raise click.BadParameter(error.message, param_hint="'--visits'") from error
    if len(given) not in (1, players):
        raise click.UsageError(f"--visits has {len(given)} numbers for {players} players")
    return given * (players // len(given))


@click.command("match")
@click.argument("players", metavar="FIRST SECOND [MORE]...", nargs=-1)
@click.option(
    "--games", type=options.PairCount(), default=100, help="For each two players. Even: colours swap."
)
@click.option(
    "--visits",
    metavar="N[,N]...",
    help="Visits a move for nets: one for all, or one each.  [default: 100; with --seconds, no limit]",
)
@click.option("--seconds", type=options.Number(0.001, 3600), help="Time a move, the same for every player.")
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
    players: tuple[str, ...],
    games: int,
    visits: str | None,
    seconds: float | None,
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
    """Play FIRST against SECOND, and give the score of FIRST. More players make a round robin.

    Each is a net file, a run directory, `shipped`, or the command line of a GTP engine in quotes.
    """
    from sai_common.base.files import write_atomically
    from sai_common.base.writable import check_writable
    from sai_common.go.records.sealing import record_kind, sealed
    from sai_common.match.contest import Contest, files_of, open_side
    from sai_common.net.file import Net
    from sai_common.run.locate import common_board, is_shipped_name, open_net
    from sai_common.strength.openings import choose_openings
    from sai_services.cli import terminal

    if len(players) < 2:
        raise click.UsageError("a match needs at least two players")
    own_visits = _visits_of(len(players), visits, seconds)
    kind = record_kind("a match's games")
    check_writable(sgf_file, kind, [openings_file, *(path for name in players for path in files_of(name))])
    named = {name: open_side(name) for name in players if not is_shipped_name(name)}
    size = board or common_board([side for side in named.values() if isinstance(side, Net)])
    sides = [named.get(name) or open_net(name, size) for name in players]
    nets = [side for side in sides if isinstance(side, Net)]
    terminal.check_sizes(nets, size)
    if not (board or any(isinstance(side, Net) for side in named.values())):
        terminal.note(f"playing {size}x{size}; --board chooses another")
    openings = choose_openings(openings_file, size, nets, games // 2, opening_moves, seed, komi)
    pairs = list(itertools.combinations(range(len(players)), 2))
    played, records, names = {}, [], tuple(map(redacted, players))
    with terminal.progress("Playing", games * len(pairs)) as advance:
        for first, second in pairs:
            seated = (sides[first], sides[second]), (own_visits[first], own_visits[second])
            contest = Contest(*seated, size, openings, games, agent_lambda, seconds, backend, threads, seed)
            played[first, second] = contest.play(advance)
            if sgf_file:
                records.append(
                    _as_sgf(contest, played[first, second].outcomes, (names[first], names[second]))
                )
    if len(players) == 2:
        _show_pair(played[0, 1], size, as_json)
    else:
        _show_round_robin(names, played, size, as_json)
    if sgf_file:
        write_atomically(sgf_file, sealed(b"".join(records), kind))
