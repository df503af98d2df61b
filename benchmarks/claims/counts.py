"""Does SAI's count agree with the results of people's finished games?"""

import statistics
import time
from pathlib import Path

import click

from benchmarks.tables import print_table
from sai_common.engine.loaded_net import Nets
from sai_common.engine.position import Position
from sai_common.engine.scoring.result import count_game
from sai_common.go.records.finding import read_records
from sai_common.go.steps import parse_result


@click.command(help=__doc__)
@click.argument("records", nargs=-1, required=True, type=click.Path(path_type=Path))
def main(records: tuple[Path, ...]) -> None:
    nets, misses, seconds, wrong_winners = Nets(None), [], [], 0
    for name, game in read_records(records, click.echo):
        if (recorded := parse_result(game.text("RE"))) is not None:
            net, start_s = nets.on_board(game.size), time.thread_time()
            counted = count_game(net, Position.of_record(game, len(game.move_nodes))).black_margin
            seconds.append(time.thread_time() - start_s)
            misses.append(abs(counted - recorded))
            wrong_winners += counted * recorded < 0
            if misses[-1] > 3:
                click.echo(f"{name}: {counted:+g} for Black, and the record says {recorded:+g}")
    cells = [len(misses), misses.count(0), sum(miss <= 3 for miss in misses), wrong_winners]
    print_table(
        ["games", "exact", "within 3 points", "wrong winner", "CPU s, median", "longest"],
        [[*cells, f"{statistics.median(seconds):.2f}", f"{max(seconds[1:] or seconds):.2f}"]],
    )


if __name__ == "__main__":
    main()
