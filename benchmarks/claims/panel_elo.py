"""Does the panel score track round-robin Elo, and how many games does each need?"""

import itertools
from pathlib import Path

import click
import numpy as np

from benchmarks.games import play_all
from benchmarks.runs import kept_nets
from benchmarks.tables import print_table
from sai_common.net.file import Net
from sai_common.strength.elo import Result, fit_elo
from sai_common.strength.match import Z_95, Match, game_score
from sai_common.strength.panel import read_panel, shipped_panel

_GAMES_A_PAIRING = (2, 6, 20)
_REFERENCE_GAMES = 40


def first_games(match: Match, games: int) -> Match:
    margins = dict(enumerate(match.margins_in_order()[:games]))
    return match.model_copy(update={"games": games, "first_margins": margins})


def ratings(nets: list[Net], matches: list[Match]) -> list[float]:
    results = [
        Result(match.first.net, match.second.net, sum(map(game_score, match.margins_in_order())), match.games)
        for match in matches
    ]
    fitted = fit_elo(results, nets[0].hash)
    return [fitted[net.hash].elo for net in nets]


def correlation(values: list[float], reference: list[float]) -> str:
    """Pearson's, with Fisher's interval."""
    found = np.corrcoef(values, reference)[0, 1]
    low, high = np.tanh(np.arctanh(found) + np.array([-1, 1]) * Z_95 / np.sqrt(len(values) - 3))
    return f"{found:.3f} ({low:.3f} to {high:.3f})"


@click.command(help=__doc__)
@click.argument("run", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--nets", "count", type=click.IntRange(4), default=12, help="Taken evenly from the run's generations."
)
def main(run: Path, count: int) -> None:
    kept = kept_nets(run)
    if not (folder := shipped_panel(kept[0].net.architecture.board)):
        raise click.ClickException("no panel is shipped for this run's board")
    panel = read_panel(folder)
    nets = [kept[index].net for index in sorted(set(np.linspace(0, len(kept) - 1, count + 1, dtype=int)[1:]))]
    most = max(_GAMES_A_PAIRING)
    against_panel = [panel.matches(net, most) for net in nets]
    round_robin = panel.rules.round_robin(nets, most)
    other_openings = panel.rules.model_copy(update={"openings": panel.rules.openings[::-1]})
    reference = other_openings.round_robin(nets, _REFERENCE_GAMES)
    play_all([*itertools.chain(*against_panel), *round_robin, *reference], [*nets, *panel.members])
    true_elo, reference_games, rows = ratings(nets, reference), _REFERENCE_GAMES * len(reference), []
    for games in _GAMES_A_PAIRING:
        scores = [
            panel.score([first_games(match, games) for match in matches]).score for matches in against_panel
        ]
        rows.append(["panel", games * len(panel.members) * len(nets), correlation(scores, true_elo)])
    for games in _GAMES_A_PAIRING:
        elo = ratings(nets, [first_games(match, games) for match in round_robin])
        rows.append(["round robin", games * len(round_robin), correlation(elo, true_elo)])
    print(f"{len(nets)} nets that span {np.ptp(true_elo):.0f} Elo in {reference_games} games\n")
    print_table(["method", "games", "correlation with the reference Elo"], rows)


if __name__ == "__main__":
    main()
