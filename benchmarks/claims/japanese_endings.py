"""Does the engine waste points after its opponent has passed? GNU Go plays and counts by Japanese rules."""

import contextlib
from pathlib import Path

import click
import numpy as np

from sai_common.base.writable import check_writable
from sai_common.engine.loaded_net import Nets
from sai_common.engine.player import Player
from sai_common.go.board import add_random_moves
from sai_common.go.records.sealing import record_kind, sealed
from sai_common.go.records.sgf import format_steps
from sai_common.go.rule_sets import JAPANESE
from sai_common.go.state import BLACK, WHITE
from sai_common.go.steps import Move, alternating, parse_result
from sai_common.go.views import black_sign
from sai_common.match.referee import OutsideEngine
from sai_common.search.agents import engine_search

_KOMI = 6.5


def gain_after_first_pass(player: Player, rival: OutsideEngine, own: int, opening: list[Move]) -> float:
    """The engine's result at the end, less its result when the rival first passed."""

    def own_margin() -> float:
        return (parse_result(rival.ask("final_score")) or 0) * black_sign(own)

    player.new_game()
    rival.begin(_KOMI)
    for move in opening:
        player.add(move)
        rival.tell(move)
    at_first_pass, board = None, player.board
    while board.passes < 2 and board.ply < 3 * board.points:
        colour = board.to_move
        point = player.play_own_move(own) if colour == own else rival.answer(colour)
        assert point is not None, "neither side may resign"
        if colour == own:
            rival.tell(Move(own, point))
            continue
        player.add(Move(colour, point))
        if board.passes == 1 and at_first_pass is None:
            at_first_pass = own_margin()
    return 0 if at_first_pass is None else own_margin() - at_first_pass


@click.command(help=__doc__)
@click.argument("gnu_go")
@click.option("--board", default=9)
@click.option("--games", default=100)
@click.option("--visits", default=250)
@click.option("--level", default=1, help="GNU Go's.")
@click.option("--sgf", "sgf_file", type=click.Path(path_type=Path), help="Write the games that lost points.")
def main(gnu_go: str, board: int, games: int, visits: int, level: int, sgf_file: Path | None) -> None:
    check_writable(sgf_file, kind := record_kind("spoilt endings"))
    player, rng, gains, records = (
        Player(Nets(None).on_board(board), engine_search(), visits),
        np.random.default_rng(0),
        [],
        b"",
    )
    player.rules, player.given_komi, player.resign_below = JAPANESE, _KOMI, 0
    command = f"{gnu_go} --mode gtp --level {level} --japanese-rules --never-resign"
    with contextlib.closing(OutsideEngine(command, board)) as rival:
        for game in range(games):
            own, opening = (BLACK, WHITE)[game % 2], alternating(add_random_moves(board, [], 2, rng))
            gains.append(gain_after_first_pass(player, rival, own, opening))
            if gains[-1] < 0:
                names = {"PB" if own == BLACK else "PW": "SAI", "C": f"{gains[-1]:+g}"}
                records += format_steps(board, _KOMI, JAPANESE, player.steps, names)
    losses = sorted(gain for gain in gains if gain < 0)
    print(f"Of {games} games, {len(losses)} got worse {losses} and {sum(gain > 0 for gain in gains)} better.")
    if sgf_file:
        sgf_file.write_bytes(records and sealed(records, kind))


if __name__ == "__main__":
    main()
