"""Does the loss shown for a candidate agree with the verdict that it gets when it is played?"""

import itertools
from pathlib import Path

import click
import numpy as np

from sai_common.engine.loaded_net import Nets
from sai_common.engine.position import Position
from sai_common.engine.search import EvenSearch
from sai_common.go.records.finding import read_records
from sai_common.review.choices import choices
from sai_common.search.agents import engine_search
from sai_common.search.search_tree import Candidate


@click.command(help=__doc__)
@click.argument("records", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--positions", default=200, help="One from each record.")
@click.option("--visits", default=400)
def main(records: tuple[Path, ...], positions: int, visits: int) -> None:
    nets, rng, errors = Nets(None), np.random.default_rng(0), []

    def searched(position: Position) -> list[Candidate]:
        return EvenSearch(nets.on_board(position.size), engine_search(), visits).run(position, visits)

    games = (game for _, game in read_records(records, lambda _: None) if game.move_nodes)
    for game in itertools.islice(games, positions):
        now = Position.of_record(game, int(rng.integers(len(game.move_nodes))))._replace(is_resumed=True)
        found = searched(now)
        for choice in choices(found, now.size)[1:]:
            if choice.points_lost is not None:
                after = searched(now.after_vertices(choice.variation[:1]))
                errors.append(abs(choice.points_lost - max(0, found[0].mover_lead + after[0].mover_lead)))
    share = np.mean(np.array(errors) <= 1.5)
    print(f"Of {len(errors)} figures beside the best move's, {share:.1%} lie within 1.5 points.")


if __name__ == "__main__":
    main()
