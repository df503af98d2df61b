"""Each level of `sai play` against the one below, and against GNU Go, on 9x9 at komi 7."""

import contextlib

import click

from benchmarks.tables import print_table, score
from sai_common.engine.levels import LEVELS
from sai_common.engine.loaded_net import Nets
from sai_common.engine.player import Player
from sai_common.go.views import black_sign, colour_at
from sai_common.match.referee import Contestant, OutsideEngine, OwnEngine, play_game
from sai_common.search.agents import engine_search

_SIZE, _KOMI = 9, 7
_GNU_GO_OPTIONS = "--level 10 --chinese-rules --positional-superko --capture-all-dead --never-resign"


def first_margins(first: Contestant, second: Contestant, games: int) -> list[float]:
    sides = first, second
    return [
        play_game(sides[game % 2], sides[1 - game % 2], _SIZE, _KOMI, []).black_margin
        * black_sign(colour_at(game))
        for game in range(games)
    ]


@click.command(help=__doc__)
@click.argument("gnu_go")
@click.option("--games", default=100, help="Against the level below.")
@click.option("--gnu-go-games", default=20)
@click.option("--level", "numbers", type=int, multiple=True, default=list(LEVELS))
def main(gnu_go: str, games: int, gnu_go_games: int, numbers: tuple[int, ...]) -> None:
    def engine(number: int) -> OwnEngine:
        player = Player(Nets(None).on_board(_SIZE), engine_search())
        player.set_level(LEVELS[number])
        return OwnEngine(player)

    def row(number: int, rival: Contestant) -> list[str]:
        own, has_lower = engine(number), games and number - 1 in LEVELS
        below = score(first_margins(own, engine(number - 1), games)) if has_lower else ""
        outside = score(first_margins(own, rival, gnu_go_games)) if gnu_go_games else ""
        return [f"{number} {LEVELS[number].name}", below, outside]

    with contextlib.closing(OutsideEngine(f"{gnu_go} --mode gtp {_GNU_GO_OPTIONS}", _SIZE)) as rival:
        header = ["level", f"against the one below, {games} games", f"against GNU Go, {gnu_go_games} games"]
        print_table(header, (row(number, rival) for number in numbers))


if __name__ == "__main__":
    main()
